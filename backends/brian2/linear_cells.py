"""PyNN's current-based cells on Brian2. Each step is exact, and ordered as in NEST's models of the same cells."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyNN.standardmodels import cells

from reverbnet.backends.brian2.model import BrianCell, declared
from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.backends.dropin.standard_checks import check_cell


def _membrane(p: Columns, dt: float) -> dict[str, Any]:
    check_cell(p)
    return {
        "kept": np.exp(-dt / p["tau_m"]),
        "per_current": -p["tau_m"] / p["cm"] * np.expm1(-dt / p["tau_m"]),
        "i_offset": p["i_offset"],
        "u_thresh": p["v_thresh"] - p["v_rest"],
        "u_reset": p["v_reset"] - p["v_rest"],
        "refractory_ticks": grid.to_ticks(p["tau_refrac"], dt),
    }


def with_currents(p: Columns, dt: float) -> dict[str, Any]:
    """What a current exp(-t / tau), and one t exp(-t / tau), add to the voltage in a step; also if tau is tau_m."""
    from scipy.special import exprel, hyp1f1  # slow to import

    native = _membrane(p, dt)
    for kind in (name.removeprefix("tau_syn_") for name in p if name.startswith("tau_syn_")):
        tau = p[f"tau_syn_{kind}"]
        exponent = dt / p["tau_m"] - dt / tau
        native[f"kept_{kind}"] = np.exp(-dt / tau)
        native[f"per_current_{kind}"] = native["kept"] * dt * exprel(exponent) / p["cm"]
        native[f"per_rise_{kind}"] = native["kept"] * dt * hyp1f1(2, 3, exponent) / 2 / p["cm"] * np.e * dt / tau
        native[f"rise_{kind}_gain"] = np.e * dt / tau
    return native


def _cell(pynn_type: type, native: Any, state: str, constants: str, targets: tuple[str, str], **code: Any) -> BrianCell:
    """The voltage is held as `u`, its distance from rest, so that sums of weights round as they do in NEST."""
    return BrianCell(
        pynn_type=pynn_type,
        native=native,
        equations=declared(
            f"u countdown i_injected {state}",
            f"kept per_current i_offset u_thresh u_reset refractory_ticks {constants}",
        ),
        variables={"v": Variable("u", origin="v_rest")},
        inputs={"excitatory": Input(targets[0], by_sign=targets), "inhibitory": Input(targets[1], by_sign=targets)},
        threshold="u >= u_thresh",
        reset="u = u_reset; countdown = refractory_ticks",
        **code,
    )


def _step(synaptic: str) -> str:
    return f"""
        free = int(countdown == 0)
        u = free * (per_current * (i_offset + i_injected) + kept * u + {synaptic}) + (1 - free) * u
        countdown -= 1 - free
    """


def _synaptic(kinds: Iterable[str]) -> str:
    return " ".join(f"kept_{k} per_current_{k} per_rise_{k} rise_{k}_gain" for k in kinds)


def with_exponential_currents(pynn_type: type, native: Any, kinds: Sequence[str]) -> BrianCell:
    inflow = " + ".join(f"per_current_{k} * i_{k}" for k in kinds) or "0"
    code = _step(inflow) + "; ".join(f"i_{k} *= kept_{k}" for k in kinds)
    return _cell(
        pynn_type, native, " ".join(f"i_{k}" for k in kinds), _synaptic(kinds), ("i_E", "i_I"), before_input=code
    )


_DELTA = _cell(cells.IF_curr_delta, _membrane, "jump", "", ("jump", "jump"), after_input=_step("jump") + "jump = 0")
_EXPONENTIAL = with_exponential_currents(cells.IF_curr_exp, with_currents, "EI")
_ALPHA = _cell(
    cells.IF_curr_alpha,
    with_currents,
    "i_E i_I rise_E rise_I",
    _synaptic("EI"),
    ("rise_E", "rise_I"),
    before_input=_step("per_current_E * i_E + per_rise_E * rise_E + per_current_I * i_I + per_rise_I * rise_I")
    + """
        i_E = kept_E * (i_E + rise_E_gain * rise_E)
        i_I = kept_I * (i_I + rise_I_gain * rise_I)
        rise_E *= kept_E
        rise_I *= kept_I
    """,
)

LINEAR_CELLS = (_DELTA, _EXPONENTIAL, _ALPHA)
