"""A Hodgkin-Huxley soma with two dendrites and an axon, as a PyNN cell type."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pyNN.standardmodels import StandardCellType
from scipy.special import exprel

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

_LARGEST_DT = 0.1
_FASTEST_UPSTROKE = 240_000  # density_Na / c_membrane that this step can follow: twice the squid's
GATES = ("m", "h", "n")
VOLTAGES = ("v", "v_dend_exc", "v_dend_inh", "v_axon")

# name: (default, unit, check)
_PARAMETERS = {
    "soma_length": (30.0, "um", checks.positive),
    "soma_diameter": (30.0, "um", checks.positive),
    "dendrite_length": (100.0, "um", checks.positive),
    "dendrite_diameter": (2.0, "um", checks.positive),
    "axon_length": (100.0, "um", checks.positive),
    "axon_diameter": (2.0, "um", checks.positive),
    "r_membrane": (0.33333, "ohm*m**2", checks.positive),
    "r_axial": (0.3, "ohm*m", checks.positive),
    "c_membrane": (0.01, "F/m**2", checks.positive),
    "density_Na": (1200.0, "S/m**2", checks.non_negative),
    "density_K": (360.0, "S/m**2", checks.non_negative),
    "e_rev_Na": (45.0, "mV", checks.number),
    "e_rev_K": (-82.0, "mV", checks.number),
    "e_leak_soma": (-59.4, "mV", checks.number),
    "e_leak_passive": (-70.0, "mV", checks.number),
    "v_offset": (-70.0, "mV", checks.number),
    "e_rev_E": (45.0, "mV", checks.number),
    "e_rev_I": (-82.0, "mV", checks.number),
    "tau_syn_E": (3.0, "ms", checks.positive),
    "tau_syn_I": (20.0, "ms", checks.positive),
    "v_thresh": (0.0, "mV", checks.number),
    "tau_refrac": (10.0, "ms", checks.non_negative),
    "i_offset": (0.0, "nA", checks.number),
}


def steady_gates(above_offset: Any) -> dict[str, Any]:
    """Where the squid's gates settle at a voltage, given in mV above `v_offset`."""
    u = above_offset
    rates = {
        "m": (1 / exprel((25 - u) / 10), 4 * np.exp(-u / 18)),
        "h": (0.07 * np.exp(-u / 20), 1 / (np.exp((30 - u) / 10) + 1)),
        "n": (0.1 / exprel((10 - u) / 10), 0.125 * np.exp(-u / 80)),
    }
    return {gate: opening / (opening + closing) for gate, (opening, closing) in rates.items()}


class FourCompartmentHH(StandardCellType):
    """A soma with the squid's sodium and potassium channels, and three passive branches on it.

        C_s dv/dt   = g_s (e_leak_soma − v) + g_Na m³h (e_rev_Na − v) + g_K n⁴ (e_rev_K − v) + Σ a_b (v_b − v) + I
        C_b dv_b/dt = g_b (e_leak_passive − v_b) + a_b (v − v_b) + g_syn (e_rev_syn − v_b)

    Each compartment is a cylinder, and a_b is the axial conductance of a branch's whole length. Excitatory synapses
    are on one dendrite, inhibitory ones on the other, none on the axon. A spike of weight w opens an alpha-shaped
    conductance that peaks at w µS. Injected current enters the soma.

    A spike is stamped with the tick nearest to an upward crossing of `v_thresh`. Crossings within `tau_refrac` of the
    last spike are not reported. Neither a spike nor that dead time touches the voltage.
    """

    default_parameters: ClassVar = {name: default for name, (default, _, _) in _PARAMETERS.items()}
    default_initial_values: ClassVar = {
        **dict.fromkeys(VOLTAGES, -70.0),
        **{gate: float(value) for gate, value in steady_gates(0.0).items()},
        "gsyn_exc": 0.0,
        "gsyn_inh": 0.0,
    }
    recordable: ClassVar = ["spikes", *default_initial_values]
    units: ClassVar = {
        **{name: unit for name, (_, unit, _) in _PARAMETERS.items()},
        **dict.fromkeys(VOLTAGES, "mV"),
        **dict.fromkeys(GATES, "dimensionless"),
        "gsyn_exc": "uS",
        "gsyn_inh": "uS",
    }
    receptor_types = ("excitatory", "inhibitory")
    conductance_based = True


def check_parameters(parameters: Mapping[str, Any]) -> None:
    """Refuse an unknown name, or a value that no cell can have. A value may be an array with one entry per cell."""
    for name, values in parameters.items():
        _, _, check = _PARAMETERS[checks.one_of("cell parameter", name, _PARAMETERS)]
        for value in (values.min(), values.max()) if isinstance(values, np.ndarray) else (values,):
            check(name, value)


def check_timestep(dt: float, parameters: Mapping[str, Any]) -> None:
    """Refuse a step at which these cells' spikes would stray by over 0.1 ms. The limits were found against NEURON."""
    p = {**FourCompartmentHH.default_parameters, **parameters}
    upstroke = max(np.max(p["density_Na"] / p["c_membrane"]) / _FASTEST_UPSTROKE, 1)
    limits = {
        "a Hodgkin-Huxley spike": _LARGEST_DT,
        "a spike at this density_Na and c_membrane": _LARGEST_DT / math.sqrt(upstroke),
        **{f"a spike at this {name}": 2 * np.min(p[name]) for name in ("tau_syn_E", "tau_syn_I")},
    }
    spike, largest = min(limits.items(), key=lambda limit: limit[1])
    if checks.positive("dt", dt) > largest * (1 + 1e-9):
        raise ValidationError(
            "dt", f"{dt:g} ms is too coarse to time {spike} within 0.1 ms; expected {largest:.3g} ms or less"
        )


def circuit(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The capacitances (nF) and conductances (µS) that follow from a cell's shape and specific values."""
    values = {}
    for part in ("soma", "dendrite", "axon"):
        length, diameter = parameters[f"{part}_length"], parameters[f"{part}_diameter"]
        area = math.pi * diameter * length
        values[f"c_{part}"] = 1e-3 * area * parameters["c_membrane"]
        values[f"leak_{part}"] = 1e-6 * area / parameters["r_membrane"]
        if part == "soma":
            values |= {f"g_{ion}": 1e-6 * area * parameters[f"density_{ion}"] for ion in ("Na", "K")}
        else:
            values[f"axial_{part}"] = math.pi * diameter**2 / (4 * parameters["r_axial"] * length)
    return values


def simulated_values(parameters: Mapping[str, Any], dt: float) -> dict[str, Any]:
    """What a simulator needs to step these cells by `dt`: their circuit, their potentials and their times."""
    check_parameters(parameters)
    check_timestep(dt, parameters)
    c = circuit(parameters)
    # Extrapolation amplifies a mode faster than 25 / dt. This synaptic conductance could make one.
    soma = (c["g_Na"] / 2 + c["leak_soma"] + 2 * c["axial_dendrite"] + c["axial_axon"]) / c["c_soma"]
    branch = np.maximum(*((c[f"axial_{part}"] + c[f"leak_{part}"]) / c[f"c_{part}"] for part in ("dendrite", "axon")))
    return {
        **c,
        **{name: value for name, value in parameters.items() if name.startswith(("e_", "v_", "tau_syn", "i_"))},
        "dead_ticks": np.round(np.minimum(parameters["tau_refrac"] / dt, 2**53)),
        "stiff_above": (25 / dt - soma - branch) * c["c_dendrite"],
    }


def resting_state(parameters: Mapping[str, float]) -> dict[str, float]:
    """The lowest steady state of a cell that gets no input, `i_offset` included, as initial values."""
    from scipy.optimize import brentq  # every PyNN script imports this module, and few need the solver

    p = {**FourCompartmentHH.default_parameters, **parameters}
    c = circuit(p)
    follows = {part: c[f"axial_{part}"] / (c[f"axial_{part}"] + c[f"leak_{part}"]) for part in ("dendrite", "axon")}
    branch_leak = 2 * follows["dendrite"] * c["leak_dendrite"] + follows["axon"] * c["leak_axon"]

    def inward_current(v: Any) -> Any:
        m, h, n = steady_gates(v - p["v_offset"]).values()
        channels = c["g_Na"] * m**3 * h * (p["e_rev_Na"] - v) + c["g_K"] * n**4 * (p["e_rev_K"] - v)
        return channels + c["leak_soma"] * (p["e_leak_soma"] - v) + branch_leak * (p["e_leak_passive"] - v)

    reversals = [p[name] for name in ("e_rev_Na", "e_rev_K", "e_leak_soma", "e_leak_passive")]
    grid = np.linspace(min(reversals) - 1, max(reversals) + 1, 256)
    first_outward = np.argmax(inward_current(grid) < 0)
    v = brentq(inward_current, grid[first_outward - 1], grid[first_outward], xtol=1e-14)
    dendrite, axon = (p["e_leak_passive"] + share * (v - p["e_leak_passive"]) for share in follows.values())
    gates = {gate: float(value) for gate, value in steady_gates(v - p["v_offset"]).items()}
    return {"v": v, "v_dend_exc": dendrite, "v_dend_inh": dendrite, "v_axon": axon, **gates}
