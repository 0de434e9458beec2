"""The four-compartment Hodgkin-Huxley cell on Brian2.

Brian2's own methods are explicit, or of first order, so the step is written out. It is the one that the NEST model
takes, and is explained in its four_compartment_step.h.
"""

import math
from typing import Any

import numpy as np

from reverbnet.backends.brian2.model import BrianCell, declared
from reverbnet.backends.dropin.model import Columns, Input, Variable
from reverbnet.models.liquid.cell import GATES, VOLTAGES, FourCompartmentHH, simulated_values

_SYNAPSES = ("exc", "inh")
_CONSTANTS = (
    *("g_Na", "g_K", "e_rev_Na", "e_rev_K", "e_rev_E", "e_rev_I", "shifted_offset", "v_thresh", "dead_ticks"),
    *("axial_dendrite", "axial_axon", "soma_inflow", "dendrite_inflow", "axon_inflow", "stiff_above"),
    *("minus_quarter", "kept_exc", "kept_inh", "rise_exc", "rise_inh"),
    *(
        f"{span}_{name}"
        for span in ("whole", "half")
        for name in ("soma", "dendrite", "axon", "dendrite_total", "per_axon_total", "soma_total")
    ),
)


def _constants(parameters: Columns, dt: float) -> dict[str, Any]:
    c = simulated_values(parameters, dt)
    c["minus_quarter"] = -dt / 4
    c["shifted_offset"] = c["v_offset"] + 1.234e-8  # keeps round voltages off the two where a rate is 0 / 0
    c["soma_inflow"] = c["leak_soma"] * c["e_leak_soma"] + c["i_offset"]
    for part in ("dendrite", "axon"):
        c[f"{part}_inflow"] = c[f"leak_{part}"] * c["e_leak_passive"]
    for synapse, tau in zip(_SYNAPSES, (c["tau_syn_E"], c["tau_syn_I"]), strict=True):
        c[f"kept_{synapse}"], c[f"rise_{synapse}"] = np.exp(-dt / 4 / tau), np.e * dt / 4 / tau
    for span, length in (("whole", dt), ("half", dt / 2)):
        soma, dendrite, axon = (2 * c[f"c_{part}"] / length for part in ("soma", "dendrite", "axon"))
        per_axon_total = 1 / (axon + c["leak_axon"] + c["axial_axon"])
        to_axon = c["axial_axon"] * (1 - c["axial_axon"] * per_axon_total)
        c |= {
            f"{span}_soma": soma,
            f"{span}_dendrite": dendrite,
            f"{span}_axon": axon,
            f"{span}_dendrite_total": dendrite + c["leak_dendrite"] + c["axial_dendrite"],
            f"{span}_per_axon_total": per_axon_total,
            f"{span}_soma_total": soma + c["leak_soma"] + 2 * c["axial_dendrite"] + to_axon,
        }
    return {name: c[name] for name in _CONSTANTS}


def _relaxation(voltage: str) -> str:
    """Each gate's steady value at a voltage, and the share of the distance that it keeps in a quarter step."""
    # Not expm1, for which Brian2 prints the whole array into an error message at every call.
    rates = {
        "m": (f"(25 - u) / ({10 * math.exp(2.5)} * fall - 10)", "4 * exp(u * (-1.0 / 18))"),
        "h": ("0.07 * exp(-0.05 * u)", f"1 / ({math.exp(3)} * fall + 1)"),
        "n": (f"(10 - u) / ({100 * math.e} * fall - 100)", "0.125 * exp(-0.0125 * u)"),
    }
    return f"u = clip({voltage} - shifted_offset, -150, 250); fall = exp(-0.1 * u)" + "".join(
        f"""
        steady_{gate} = {opening}
        kept_{gate} = steady_{gate} + {closing}
        steady_{gate} /= kept_{gate}
        kept_{gate} = exp(minus_quarter * kept_{gate})
        """
        for gate, (opening, closing) in rates.items()
    )


def _relax(into: str, start: str, quarters: int) -> str:
    return "".join(
        f"{into}{gate} = steady_{gate} + ({start}{gate} - steady_{gate}){f' * kept_{gate}' * quarters}\n"
        for gate in GATES
    )


def _solve(into: str, start: str, span: str) -> str:
    """The trapezoidal rule for the four voltages, with the gates and synaptic conductances held."""
    return f"""
        per_exc = 1 / ({span}_dendrite_total + now_exc)
        per_inh = 1 / ({span}_dendrite_total + now_inh)
        own_exc = ({span}_dendrite * {start}v_dend_exc + dendrite_inflow + now_exc * e_rev_E) * per_exc
        own_inh = ({span}_dendrite * {start}v_dend_inh + dendrite_inflow + now_inh * e_rev_I) * per_inh
        own_axon = ({span}_axon * {start}v_axon + axon_inflow) * {span}_per_axon_total
        per_exc *= axial_dendrite
        per_inh *= axial_dendrite
        sodium = g_Na * {into}h * {into}m * {into}m * {into}m
        potassium = g_K * {into}n * {into}n * {into}n * {into}n
        mean = {span}_soma * {start}v + inflow + axial_dendrite * (own_exc + own_inh) + axial_axon * own_axon
        mean += potassium * e_rev_K + sodium * e_rev_Na
        mean /= {span}_soma_total - axial_dendrite * (per_exc + per_inh) + potassium + sodium
        {into}v = 2 * mean - {start}v
        {into}v_dend_exc = 2 * (own_exc + per_exc * mean) - {start}v_dend_exc
        {into}v_dend_inh = 2 * (own_inh + per_inh * mean) - {start}v_dend_inh
        {into}v_axon = 2 * (own_axon + axial_axon * {span}_per_axon_total * mean) - {start}v_axon
        """


def _synapses_advance_a_quarter(start: str) -> str:
    return "".join(
        f"""
        now_{synapse} = ({start}_{synapse} + rise_{synapse} * drive_{synapse}) * kept_{synapse}
        drive_{synapse} *= kept_{synapse}
        """
        for synapse in _SYNAPSES
    )


_STEP = (
    "inflow = soma_inflow + i_injected",
    _relaxation("v"),
    _relax("fine_", "", quarters=1),
    _relax("coarse_", "", quarters=2),
    _synapses_advance_a_quarter("gsyn"),
    _solve("fine_", "", "half"),
    "middle_v = fine_v",
    _synapses_advance_a_quarter("now"),
    "gain = int(now_exc + now_inh < stiff_above) / 3.0",
    _solve("coarse_", "", "whole"),
    _relaxation("coarse_v"),
    _relax("coarse_", "coarse_", quarters=2),
    _relaxation("fine_v"),
    _relax("fine_", "fine_", quarters=2),
    _synapses_advance_a_quarter("now"),
    _solve("fine_", "fine_", "half"),
    _relaxation("fine_v"),
    _relax("fine_", "fine_", quarters=1),
    _synapses_advance_a_quarter("now"),
    *(f"gsyn_{synapse} = now_{synapse}" for synapse in _SYNAPSES),
    "was_above = above",
    "above = v + 3 * (fine_v - middle_v) >= v_thresh",
    "dead_for -= 1",
    *(f"{name} = fine_{name} + gain * (fine_{name} - coarse_{name})" for name in (*VOLTAGES, *GATES)),
)
_STATE = (*FourCompartmentHH.default_initial_values, "drive_exc", "drive_inh", "dead_for", "i_injected")

FOUR_COMPARTMENT = BrianCell(
    pynn_type=FourCompartmentHH,
    native=_constants,
    variables={name: Variable(name) for name in FourCompartmentHH.default_initial_values},
    inputs={"excitatory": Input("drive_exc"), "inhibitory": Input("drive_inh")},
    equations=declared(" ".join(_STATE), " ".join(_CONSTANTS)) + "above : boolean\nwas_above : boolean",
    before_input="\n".join(_STEP),
    threshold="above and not was_above and dead_for <= 0",
    reset="dead_for = dead_ticks",
)
