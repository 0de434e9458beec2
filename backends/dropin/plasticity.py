"""The parameters of PyNN's plastic synapses, checked and completed in one way for both simulators."""

from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns, Input
from reverbnet.models.errors import ValidationError

_INSTANT = 1e-9  # ms; the synaptic time constant of a cell whose input is a jump

# The exponents of the weight in potentiation and depression; Gutig's rule has them as parameters.
WEIGHT_DEPENDENCES: dict[type, dict[str, float]] = {
    synapses.AdditiveWeightDependence: {"mu_plus": 0.0, "mu_minus": 0.0},
    synapses.MultiplicativeWeightDependence: {"mu_plus": 1.0, "mu_minus": 1.0},
    synapses.AdditivePotentiationMultiplicativeDepression: {"mu_plus": 0.0, "mu_minus": 1.0},
    synapses.GutigWeightDependence: {},
}


class STDPMechanism(synapses.STDPMechanism):
    __doc__ = synapses.STDPMechanism.__doc__

    def _build_translations(self) -> None:
        if not isinstance(self.timing_dependence, synapses.SpikePairRule):
            raise ValidationError("timing_dependence", "expected a SpikePairRule")
        if not isinstance(self.weight_dependence, tuple(WEIGHT_DEPENDENCES)):
            raise ValidationError(
                "weight_dependence", f"expected one of {', '.join(k.__name__ for k in WEIGHT_DEPENDENCES)}"
            )
        if self.voltage_dependence is not None:
            raise ValidationError("voltage_dependence", "not supported")

    def get_schema(self) -> dict[str, type]:
        return dict.fromkeys(self.get_parameter_names(), float)


def stdp_context(synapse: Any, p: Columns, port: Input, target: Columns) -> Columns:
    """The exponents, and the bound in the simulator's units of weight."""
    for name, allowed, expected in (
        ("dendritic_delay_fraction", p["dendritic_delay_fraction"] == 1, "1, the only value that NEST has"),
        ("w_min", p["w_min"] == 0, "0, the only value that NEST has"),
        ("w_max", p["w_max"] != 0, "a bound other than 0"),
        ("weight", (p["weight"] * p["w_max"] >= 0) & (abs(p["weight"]) <= abs(p["w_max"])), "a weight from 0 to w_max"),
        ("tau_plus", p["tau_plus"] > 0, "a number above 0"),
        ("tau_minus", p["tau_minus"] > 0, "a number above 0"),
        ("A_plus", p["A_plus"] >= 0, "0 or more"),
        ("A_minus", p["A_minus"] >= 0, "0 or more"),
    ):
        values.require(name, p[name], allowed, expected)
    [fixed] = (
        exponents for kind, exponents in WEIGHT_DEPENDENCES.items() if isinstance(synapse.weight_dependence, kind)
    )
    return {name: np.full(p["weight"].size, mu) for name, mu in fixed.items()} | {"bound": port.convert(p["w_max"])}


def tsodyks_context(synapse: Any, p: Columns, port: Input, target: Columns) -> Columns:
    """Used resources become inactive with the time constant of the target's synapse."""
    tau_psc = target.get("tau_syn", np.full(p["weight"].size, _INSTANT))
    values.require("U", p["U"], (p["U"] >= 0) & (p["U"] <= 1), "a number from 0 to 1")
    values.require("tau_facil", p["tau_facil"], p["tau_facil"] >= 0, "0 or more")
    values.require("tau_rec", p["tau_rec"], p["tau_rec"] > 0, "a number above 0")
    values.require("tau_rec", p["tau_rec"], p["tau_rec"] != tau_psc, "a value other than the target's tau_syn")
    return {"tau_psc": tau_psc}
