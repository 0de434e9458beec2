"""A stored test of stability: for each perturbation, how many trials led from each regime to each end."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import States
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.sweeps.origin import SweepSequel

KIND = "stability"


class Transitions(NamedTuple):
    """Sorted by source and destination. A destination is a regime's number, 0 for death or −1 for unsettled."""

    source: NDArray[np.int64]
    destination: NDArray[np.int64]
    trials: NDArray[np.int64]


class NewRegime(NamedTuple):
    """A cycle that a perturbation reached, and no stimulus did."""

    number: int
    period_ticks: int
    state: States


class StabilityResult(SweepSequel):
    """Regimes keep their numbers from the sweep, and new ones follow them."""

    @property
    def perturbations(self) -> tuple[str, ...]:
        """Their labels, such as "voltage 0.5%" and "line 1 tick"."""
        return tuple(self.parameters["perturbations"])

    @cached_property
    def new_regimes(self) -> tuple[NewRegime, ...]:
        periods, states = self._stored.array("new_period")[:].tolist(), self._stored.array("new_state")[:]
        return tuple(NewRegime(self.regime_count + 1 + k, periods[k], states[k]) for k in range(len(periods)))

    def transitions(self, perturbation: str) -> Transitions:
        index = self.perturbations.index(checks.one_of("perturbation", perturbation, self.perturbations))
        return Transitions(*self._rows[self._rows[:, 0] == index, 1:].T)

    def stable(self, perturbation: str) -> NDArray[np.bool_]:
        """For regimes 1, 2, …, whether every trial led back. One with nothing to perturb is stable."""
        source, destination, _ = self.transitions(perturbation)
        return ~np.isin(np.arange(1, self.regime_count + 1), source[source != destination])

    def summary(self) -> dict[str, Any]:
        """An unstable regime counts under every kind of end that it reaches."""
        counts = {label: self._counts(label) for label in self.perturbations}
        by_fact = {fact: {label: counts[label][fact] for label in counts} for fact in counts[self.perturbations[0]]}
        periods = [regime.period_ticks for regime in self.new_regimes]
        return super().summary() | by_fact | {"new_regimes": len(periods), "new_periods": periods}

    @cached_property
    def _rows(self) -> NDArray[np.int64]:
        return np.asarray(self._stored.array("transitions"))

    def _counts(self, perturbation: str) -> dict[str, int]:
        source, destination, trials = self.transitions(perturbation)
        left, new = source != destination, destination > self.regime_count
        kinds = {
            "unstable": left,
            "to_known": left & (destination > DEAD) & ~new,
            "to_new": new,
            "to_dead": destination == DEAD,
            "to_unsettled": destination == UNSETTLED,
        }
        return {
            "stable": int(self.stable(perturbation).sum()),
            **{kind: len(np.unique(source[rows])) for kind, rows in kinds.items()},
            "untried": self.regime_count - len(np.unique(source)),
            "trials": int(trials.sum()),
            "returned": int(trials[~left].sum()),
        }
