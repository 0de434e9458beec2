"""The parameters of PyNN's plastic synapses, checked and completed in one way for both simulators."""

from typing import Any

import numpy as np
from pyNN.standardmodels import synapses

from reverbnet.backends.dropin import values
from reverbnet.backends.dropin.model import Columns, Input
from reverbnet.models.errors import ValidationError

_INSTANT = 1e-9  # ms; the synaptic time constant of a cell whose input is a jump
_AT_ONCE = 1e200  # a rate
_MOST_SITES = 10_000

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
    """The exponents, and `lowest` and `bound`: w_min and w_max in the simulator's units of weight."""
    low, high = np.minimum(p["w_min"], p["w_max"]), np.maximum(p["w_min"], p["w_max"])
    fraction = p["dendritic_delay_fraction"]
    for name, allowed, expected in (
        ("dendritic_delay_fraction", (fraction == fraction[0]) & np.isin(fraction, (0, 1)), "0 for all, or 1 for all"),
        ("w_max", low < high, "a bound other than w_min"),
        ("weight", (p["w_min"] != 0) | (p["weight"] * p["w_max"] >= 0), "a weight with the sign of w_max"),
        ("tau_plus", p["tau_plus"] > 0, "a number above 0"),
        ("tau_minus", p["tau_minus"] > 0, "a number above 0"),
        ("A_plus", p["A_plus"] >= 0, "0 or more"),
        ("A_minus", p["A_minus"] >= 0, "0 or more"),
    ):
        values.require(name, p[name], allowed, expected)
    if not port.by_sign:
        for name in ("w_min", "w_max"):
            values.require(name, p[name], low * high >= 0, "bounds of one sign, since a conductance has only one")
    [fixed] = (
        exponents for kind, exponents in WEIGHT_DEPENDENCES.items() if isinstance(synapse.weight_dependence, kind)
    )
    bounds = {"lowest": port.convert(p["w_min"]), "bound": port.convert(p["w_max"])}
    return {name: np.full(1, mu) for name, mu in fixed.items()} | bounds


def stdp_steps(p: Columns) -> Columns:
    """The rule in terms of a `level` that goes from 0 at w_min to 1 at w_max.

    A pair of spikes adds `rise` (1 - level)^mu_plus, or takes `fall` level^mu_minus. As in PyNN, additive steps are
    shares of w_max, and multiplicative ones of the way to the bound.
    """
    span = p["bound"] - p["lowest"]
    share = abs(p["bound"] / span)
    return {name: p[name] for name in ("lowest", "mu_plus", "mu_minus")} | {
        "span": span,
        "rise": p["A_plus"] * share ** (1 - p["mu_plus"]),
        "fall": p["A_minus"] * share ** (1 - p["mu_minus"]),
    }


def _check_short_term(p: Columns) -> None:
    for name in {"U", "u"} & p.keys():
        values.require(name, p[name], (p[name] >= 0) & (p[name] <= 1), "a number from 0 to 1")
    values.require("tau_facil", p["tau_facil"], p["tau_facil"] >= 0, "0 or more")
    values.require("tau_rec", p["tau_rec"], p["tau_rec"] > 0, "a number above 0")


def tsodyks_context(synapse: Any, p: Columns, port: Input, target: Columns) -> Columns:
    """Used resources become inactive with the time constant of the target's synapse."""
    tau_psc = target.get("tau_syn", np.full(1, _INSTANT))
    _check_short_term(p)
    values.require("tau_rec", p["tau_rec"], p["tau_rec"] != tau_psc, "a value other than the target's tau_syn")
    return {"tau_psc": tau_psc}


STOCHASTIC: dict[type, tuple[str, ...]] = {
    synapses.SimpleStochasticSynapse: (),
    synapses.StochasticTsodyksMarkramSynapse: (),
    synapses.MultiQuantalSynapse: ("u", "a"),
}
"""The stochastic synapses, and what can be initialised of each."""


def release_sites(p: Columns, dt: float) -> Columns:
    """All three stochastic synapses as `n` sites. Rates are per tick.

    A spike makes each ready site release with probability `u`, and a site that has is ready again after a time
    that is exponentially distributed. `u` is the probability at the first spike, and `a` the sites ready then.
    """
    if "p" in p:
        values.require("p", p["p"], (p["p"] >= 0) & (p["p"] <= 1), "a number from 0 to 1")
        return {"U": p["p"], "n": np.ones(1), "recovery": np.full(1, _AT_ONCE), "fading": np.full(1, _AT_ONCE)}
    _check_short_term(p)
    n = p.get("n", np.ones(1))
    values.require("n", n, (n >= 1) & (n <= _MOST_SITES) & (n % 1 == 0), f"a whole number from 1 to {_MOST_SITES:,}")
    if "a" in p:
        values.require("a", p["a"], (p["a"] >= 0) & (p["a"] <= n) & (p["a"] % 1 == 0), "a whole number from 0 to n")
    rates = {"recovery": dt / p["tau_rec"], "fading": dt / np.maximum(p["tau_facil"], dt / _AT_ONCE)}
    return {"U": p["U"], "n": n} | rates | {name: p[name] for name in ("u", "a") if name in p}
