"""PyNN's standard cells as NEST's built-in models. NEST counts in pA, pF and nS where PyNN has nA, nF and uS."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyNN.standardmodels import cells

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.adaptation import gif_parameters
from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.backends.dropin.standard_checks import HH_DEAD_TIME, check_cell
from reverbnet.backends.nest.model import NestCell

_RENAMED = {
    "v_rest": "E_L",
    "v_reset": "V_reset",
    "v_thresh": "V_th",
    "v_spike": "V_peak",
    "v_offset": "V_T",
    "delta_T": "Delta_T",
    "tau_syn_E": "tau_syn_ex",
    "tau_syn_I": "tau_syn_in",
    "e_rev_E": "E_ex",
    "e_rev_I": "E_in",
    "e_rev_Na": "E_Na",
    "e_rev_K": "E_K",
    "e_rev_leak": "E_L",
    "e_rev_sfa": "E_sfa",
    "e_rev_rr": "E_rr",
    "delta_v": "Delta_V",
    "v_t_star": "V_T_star",
    "lambda0": "lambda_0",
    "tau_eta": "tau_stc",
    "a_eta": "q_stc",
    "tau_gamma": "tau_sfa",
    "a_gamma": "q_sfa",
}
_SCALED = {"cm": "C_m", "i_offset": "I_e", "gbar_Na": "g_Na", "gbar_K": "g_K", "g_leak": "g_L"}


def current_based(p: Columns, dt: float) -> dict[str, Any]:
    check_cell(p)
    native = {}
    for name, column in p.items():
        if name in _SCALED:
            native[_SCALED[name]] = 1000 * column
        elif name == "tau_refrac":  # NEST would round up
            native["t_ref"] = grid.to_ms(grid.to_ticks(column, dt), dt)
        else:
            native[_RENAMED.get(name, name)] = column
    return native


def _conductance_based(p: Columns, dt: float) -> dict[str, Any]:
    native = current_based(p, dt)
    native["g_L"] = native["C_m"] / native.pop("tau_m")
    return native


def adaptive(p: Columns, dt: float) -> dict[str, Any]:
    return _conductance_based(p, dt) | {"b": 1000 * p["b"]}


def _hodgkin_huxley(p: Columns, dt: float) -> dict[str, Any]:
    return current_based(p, dt) | {"t_ref": float(grid.to_ms(grid.to_ticks(HH_DEAD_TIME, dt), dt))}


def _gif(p: Columns, dt: float) -> dict[str, Any]:
    plain, kernels = gif_parameters(p)
    kernels["a_eta"] *= 1000
    return _conductance_based(plain, dt) | {_RENAMED[name]: terms for name, terms in kernels.items()}


def _inputs(excitatory: float, inhibitory: float) -> dict[str, Input]:
    """NEST tells the two receptors apart by the weight's sign."""
    by_sign = (0, 0) if excitatory == inhibitory else None
    return {
        "excitatory": Input(0, partial(np.multiply, excitatory), by_sign=by_sign),
        "inhibitory": Input(0, partial(np.multiply, inhibitory), by_sign=by_sign),
    }


_JUMPS, _CURRENTS, _CONDUCTANCES = _inputs(1, 1), _inputs(1000, 1000), _inputs(1000, -1000)
_V = {"v": Variable("V_m")}
_V_G = _V | {"gsyn_exc": Variable("g_ex", 1000), "gsyn_inh": Variable("g_in", 1000)}
_V_G_W = _V_G | {"w": Variable("w", 1000)}
_V_G_SFA = _V_G | {"g_s": Variable("g_sfa"), "g_r": Variable("g_rr")}
_V_G_HIDDEN = _V | {name: replace(_V_G[name], hidden=True) for name in ("gsyn_exc", "gsyn_inh")}
_V_G_GATES = _V_G_HIDDEN | {"m": Variable("Act_m"), "h": Variable("Inact_h"), "n": Variable("Act_n")}
_V_G_KERNELS = _V_G | {"i_eta": Variable("I_stc", 1000, derived=True), "v_t": Variable("E_sfa", derived=True)}
_DECAYS = {"iaf_psc_delta": ()} | dict.fromkeys(("iaf_psc_exp", "iaf_psc_alpha"), ("tau_syn_ex", "tau_syn_in"))

STANDARD_CELLS = tuple(
    NestCell(
        pynn_type=pynn_type,
        name=name,
        native=native,
        variables=variables,
        inputs=inputs,
        decays=_DECAYS.get(name),
        draws=pynn_type is cells.GIF_cond_exp,
    )
    for pynn_type, name, native, variables, inputs in (
        (cells.IF_curr_delta, "iaf_psc_delta", current_based, _V, _JUMPS),
        (cells.IF_curr_exp, "iaf_psc_exp", current_based, _V, _CURRENTS),
        (cells.IF_curr_alpha, "iaf_psc_alpha", current_based, _V, _CURRENTS),
        (cells.IF_cond_exp, "iaf_cond_exp", _conductance_based, _V_G, _CONDUCTANCES),
        (cells.IF_cond_alpha, "iaf_cond_alpha", _conductance_based, _V_G, _CONDUCTANCES),
        (cells.IF_cond_exp_gsfa_grr, "iaf_cond_exp_sfa_rr", _conductance_based, _V_G_SFA, _CONDUCTANCES),
        (cells.EIF_cond_exp_isfa_ista, "aeif_cond_exp", adaptive, _V_G_W, _CONDUCTANCES),
        (cells.EIF_cond_alpha_isfa_ista, "aeif_cond_alpha", adaptive, _V_G_W, _CONDUCTANCES),
        (cells.Izhikevich, "izhikevich", current_based, _V | {"u": Variable("U_m")}, _JUMPS),
        (cells.HH_cond_exp, "hh_cond_exp_traub", _hodgkin_huxley, _V_G_GATES, _CONDUCTANCES),
        (cells.GIF_cond_exp, "gif_cond_exp", _gif, _V_G_KERNELS, _CONDUCTANCES),
    )
)

# Those that PyNN gives a model with precise spike times. The others fire on the grid.
OFF_GRID_CELLS = tuple(
    replace(cell, name=f"{cell.name}_ps", decays=None)
    for cell in STANDARD_CELLS
    if cell.pynn_type in (cells.IF_curr_delta, cells.IF_curr_exp)
)
