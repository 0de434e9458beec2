"""PyNN's conductance-based cells and Izhikevich's on Brian2, with the spike and refractory rules of NEST's models."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyNN.standardmodels import cells

from reverbnet.backends.brian2.model import BrianCell, declared
from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.backends.dropin.standard_checks import HH_DEAD_TIME, check_cell

_STEPS_PER_TIME_CONSTANT = 8
CONDUCTANCE_VARIABLES = {"v": Variable("v"), "gsyn_exc": Variable("g_E"), "gsyn_inh": Variable("g_I")}
INPUT_CURRENT = "g_E * (e_rev_E - {v}) + g_I * (e_rev_I - {v}) + i_offset + i_injected"

EXPONENTIAL = """
    dg_E/dt = -g_E / tau_syn_E * per_ms : 1
    dg_I/dt = -g_I / tau_syn_I * per_ms : 1
"""
_ALPHA = """
    dg_E/dt = (exp(1) * rise_E - g_E) / tau_syn_E * per_ms : 1
    dg_I/dt = (exp(1) * rise_I - g_I) / tau_syn_I * per_ms : 1
    drise_E/dt = -rise_E / tau_syn_E * per_ms : 1
    drise_I/dt = -rise_I / tau_syn_I * per_ms : 1
"""


def in_brians_names(p: Columns, dt: float) -> dict[str, Any]:
    """PyNN's names and units, but for `cm`, which to Brian2 is a centimetre."""
    check_cell(p)
    native = {"capacitance" if name == "cm" else name: column for name, column in p.items() if name != "tau_refrac"}
    return native | {"refractory_ticks": grid.to_ticks(p.get("tau_refrac", HH_DEAD_TIME), dt)}


def _cell(
    pynn_type: Any, synapses: str, membrane: str, variables: str = "", native: Any = in_brians_names, **rules: Any
) -> BrianCell:
    prefix = "rise" if synapses is _ALPHA else "g"
    cell = BrianCell(
        pynn_type=pynn_type,
        native=native,
        equations=membrane + synapses + declarations(native, pynn_type.default_parameters),
        variables=CONDUCTANCE_VARIABLES | {name: Variable(name) for name in variables.split()},
        inputs={"excitatory": Input(f"{prefix}_E"), "inhibitory": Input(f"{prefix}_I")},
        **rules,
    )
    return resolving(cell)


def declarations(native: Any, defaults: dict[str, float]) -> str:
    constants = native({name: np.array([value]) for name, value in defaults.items()}, 1.0)
    return declared("countdown i_injected", " ".join(constants))


def resolving(cell: BrianCell) -> BrianCell:
    """The cell with steps that are short enough for the fastest synapse of its population."""

    def specialise(p: Columns, dt: float) -> BrianCell:
        taus = [column.min() for name, column in p.items() if name.startswith("tau_syn") or ".tau_" in name]
        return replace(cell, longest_step=min([cell.longest_step, *np.divide(taus, _STEPS_PER_TIME_CONSTANT)]))

    return replace(cell, specialise=specialise)


def _integrate_and_fire(
    pynn_type: type, synapses: str, current: str = "0", more: str = "", kick: str = "", variables: str = ""
) -> BrianCell:
    drive = f"({INPUT_CURRENT.format(v='v')} + {current}) / capacitance"
    return _cell(
        pynn_type,
        synapses,
        f"dv/dt = int(countdown == 0) * ((v_rest - v) / tau_m + {drive}) * per_ms : 1\n{more}",
        variables,
        longest_step=0.1,
        before_input="held = int(countdown > 0); v = held * v_reset + (1 - held) * v; countdown -= held",
        threshold="v >= v_thresh",
        reset=f"v = v_reset; countdown = refractory_ticks\n{kick}",
    )


_ADAPTING = _integrate_and_fire(
    cells.IF_cond_exp_gsfa_grr,
    EXPONENTIAL,
    current="(g_s * (e_rev_sfa - v) + g_r * (e_rev_rr - v)) / 1000",
    more="dg_s/dt = -g_s / tau_sfa * per_ms : 1\ndg_r/dt = -g_r / tau_rr * per_ms : 1",
    kick="g_s += q_sfa; g_r += q_rr",
    variables="g_s g_r",
)


def adaptive_native(p: Columns, dt: float) -> dict[str, Any]:
    """Without the exponential term (delta_T = 0) the cell fires at v_thresh."""
    native, sharp = in_brians_names(p, dt), p["delta_T"] == 0
    return native | {
        "v_spike": np.where(sharp, p["v_thresh"], p["v_spike"]),
        "steepness": 1 / np.where(sharp, np.inf, p["delta_T"]),
    }


def adaptive_membrane(input_current: str) -> str:
    intrinsic = "(v_rest - capped + delta_T * exp((capped - v_thresh) * steepness)) / tau_m"
    return f"""
        capped = clip(v, -inf, v_spike) : 1
        inflow = {input_current.format(v="capped")} - w : 1
        dv/dt = int(countdown == 0) * ({intrinsic} + inflow / capacitance) * per_ms : 1
        dw/dt = (a / 1000 * (capped - v_rest) - w) / tau_w * per_ms : 1
        peaked : 1
    """


# The cell is reset within the tick, as soon as it peaks, and reports the spike at the tick's end.
ADAPTIVE_RULES: dict[str, Any] = {
    "longest_step": 0.025,
    "after_substep": """
        peaks = int(v >= v_spike and countdown == 0)
        held = int(countdown > 0) + peaks
        v = held * v_reset + (1 - held) * v
        w += peaks * b
        countdown += peaks * (refractory_ticks + int(refractory_ticks > 0))
        peaked += peaks
    """,
    "before_input": "countdown -= int(countdown > 0)",
    "threshold": "peaked > 0",
    "reset": "peaked = 0",
}


def _adaptive_exponential(pynn_type: type, synapses: str) -> BrianCell:
    return _cell(pynn_type, synapses, adaptive_membrane(INPUT_CURRENT), "w", adaptive_native, **ADAPTIVE_RULES)


# Traub and Miles's kinetics. A spike is the first tick at which the voltage falls while 30 mV above v_offset.
# The shift of x keeps it off the three voltages where a rate is 0 / 0.
_HODGKIN_HUXLEY = _cell(
    cells.HH_cond_exp,
    EXPONENTIAL,
    f"""
    gated = gbar_Na * m**3 * h * (e_rev_Na - v) + gbar_K * n**4 * (e_rev_K - v) : 1
    dv/dt = (gated + g_leak * (e_rev_leak - v) + {INPUT_CURRENT.format(v="v")}) / capacitance * per_ms : 1
    x = v - v_offset + 1.234e-7 : 1
    dm/dt = (m_opens * (1 - m) - 0.28 * (x - 40) / (exp((x - 40) / 5) - 1) * m) * per_ms : 1
    m_opens = 0.32 * (13 - x) / (exp((13 - x) / 4) - 1) : 1
    dh/dt = (0.128 * exp((17 - x) / 18) * (1 - h) - 4 / (1 + exp((40 - x) / 5)) * h) * per_ms : 1
    dn/dt = (0.032 * (15 - x) / (exp((15 - x) / 5) - 1) * (1 - n) - 0.5 * exp((10 - x) / 40) * n) * per_ms : 1
    v_before : 1
    peaked : 1
    """,
    "m h n",
    longest_step=0.02,
    before_step="v_before = v",
    before_input="""
        peaked = int(countdown == 0 and v >= v_offset + 30 and v < v_before)
        countdown -= int(countdown > 0)
    """,
    threshold="peaked > 0",
    reset="countdown = refractory_ticks",
)


def _izhikevich_native(p: Columns, dt: float) -> dict[str, Any]:
    check_cell(p)
    return p | {"tick": dt}


# Forward Euler, and a capacitance of 1 pF.
_IZHIKEVICH = BrianCell(
    pynn_type=cells.Izhikevich,
    native=_izhikevich_native,
    equations=declared("v u jump i_injected", "a b c d i_offset tick"),
    variables={"v": Variable("v"), "u": Variable("u")},
    inputs=dict.fromkeys(("excitatory", "inhibitory"), Input("jump", by_sign=("jump", "jump"))),
    after_input="""
        v_change = tick * (0.04 * v * v + 5.0 * v + 140.0 - u + 1000 * i_injected + 1000 * i_offset) + jump
        u += tick * a * (b * v - u)
        v += v_change
        jump = 0
    """,
    threshold="v >= 30",
    reset="v = c; u += d",
)

NONLINEAR_CELLS = (
    _integrate_and_fire(cells.IF_cond_exp, EXPONENTIAL),
    _integrate_and_fire(cells.IF_cond_alpha, _ALPHA),
    _ADAPTING,
    _adaptive_exponential(cells.EIF_cond_exp_isfa_ista, EXPONENTIAL),
    _adaptive_exponential(cells.EIF_cond_alpha_isfa_ista, _ALPHA),
    _HODGKIN_HUXLEY,
    _IZHIKEVICH,
)
