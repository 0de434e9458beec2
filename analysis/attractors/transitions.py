"""Where perturbed regimes go."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.stability.result import StabilityResult


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """`trials[k, j]` counts the trials that led from regime k + 1 to `destinations[j]`.

    The destinations are the sweep's regimes in order, the new ones that this perturbation reached, 0 for death, and
    −1 if any trial was unsettled.
    """

    perturbation: str
    destinations: NDArray[np.int64]
    trials: NDArray[np.int64]


def transition_matrix(stability: StabilityResult, perturbation: str) -> TransitionMatrix:
    """The dense form of `stability.transitions(perturbation)`."""
    source, destination, counts = stability.transitions(perturbation)
    regimes = np.union1d(np.arange(1, stability.regime_count + 1), destination[destination > DEAD])
    destinations = np.concatenate([regimes, [DEAD], np.unique(destination[destination == UNSETTLED])])
    columns = np.where(destination > DEAD, np.searchsorted(regimes, destination), len(regimes) - destination)
    trials = np.zeros((stability.regime_count, len(destinations)), dtype=np.int64)
    trials[source - 1, columns] = counts
    return TransitionMatrix(perturbation, destinations, trials)


def return_rates(stability: StabilityResult, perturbation: str) -> NDArray[np.float64]:
    """For regimes 1, 2, …, the fraction of the trials that led back; NaN where there was nothing to perturb."""
    source, destination, trials = stability.transitions(perturbation)
    tried = np.bincount(source - 1, trials, stability.regime_count)
    returned = np.bincount(source - 1, trials * (source == destination), stability.regime_count)
    return np.divide(returned, tried, out=np.full(len(tried), np.nan), where=tried > 0)


def end_name(number: int) -> str:
    return {DEAD: "dead", UNSETTLED: "unsettled"}.get(number, str(number))
