"""The distributions on which two runs should agree even when their spikes do not."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import quantities as pq
from numpy.typing import NDArray
from scipy.linalg import solve_banded
from scipy.stats import ks_2samp

from reverbnet.analysis.comparison.divergence import TOLERANCE, partings
from reverbnet.models.trains import Spikes

with warnings.catch_warnings():  # Elephant's import would switch on warnings that others have switched off
    from elephant.conversion import BinnedSpikeTrain
    from elephant.spike_train_correlation import correlation_coefficient
    from elephant.statistics import cv, isi

CORRELATION_BIN = 2.0  # ms
MOST_BINS = 20_000
MOST_CORRELATED_NEURONS = 250
VAN_ROSSUM_TAU = 10.0  # ms
LABELS = {"rate": "firing rate (Hz)", "cv": "CV of the intervals", "correlation": "pairwise correlation"}
_LARGEST_EXACT_TEST = 500

Values = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistic:
    """One measure on both backends. A number that is undefined, as for an empty distribution, is None."""

    label: str
    values: dict[str, Values]
    ks_statistic: float | None
    p_value: float | None
    effect_size: float | None  # Cohen's d, positive if the first backend's mean is the larger

    @property
    def means(self) -> dict[str, float | None]:
        return {backend: float(values.mean()) if values.size else None for backend, values in self.values.items()}

    def summary(self) -> dict[str, Any]:
        return {
            "count": {backend: len(values) for backend, values in self.values.items()},
            "mean": self.means,
            "ks_statistic": self.ks_statistic,
            "p_value": self.p_value,
            "effect_size": self.effect_size,
        }


def statistics(
    runs: Mapping[str, list[Values]], span: tuple[float, float], seed: int, durations: Values | None = None
) -> dict[str, Statistic]:
    """Of a train for each neuron. `durations` has the ms for which each was recorded, unless for the whole span."""
    active = [place for place, pair in enumerate(zip(*runs.values(), strict=True)) if any(map(len, pair))]
    chosen = np.sort(np.random.default_rng(seed).permutation(active)[:MOST_CORRELATED_NEURONS])
    measured = {backend: measures(trains, span, chosen, durations) for backend, trains in runs.items()}
    return {
        name: _tested(label, {backend: found[name] for backend, found in measured.items()})
        for name, label in LABELS.items()
    }


def measures(
    trains: list[Values], span: tuple[float, float], correlated: Sequence[int] | Any, durations: Values | None = None
) -> dict[str, Values]:
    counts = np.array([len(times) for times in trains], float)
    return {
        "rate": 1000 * counts / (span[1] - span[0] if durations is None else durations),
        "cv": _cvs(trains),
        "correlation": _correlations([trains[place] for place in correlated], span),
    }


def distances(first: Spikes, second: Spikes) -> Values:
    """The van Rossum distance between each neuron's two trains. One spike more or less counts 1.

    With the two trains merged and signed, its square is the sum over all pairs of s s' exp(−|t − t'| / τ). What the
    earlier spikes leave at each is a recurrence, solved for all neurons at once; Elephant takes a millisecond for each.
    """
    neuron, times = np.append(first.neuron, second.neuron), np.append(first.times, second.times)
    sign = np.repeat([1.0, -1.0], [first.times.size, second.times.size])
    order = np.lexsort((times, neuron))
    order = order[np.isin(neuron[order], list(partings(first, second)))]
    if not order.size:
        return np.zeros(first.neurons)
    neuron, times, sign = neuron[order], times[order], sign[order]
    decay = np.exp(-np.abs(np.diff(times)) / VAN_ROSSUM_TAU) * (np.diff(neuron) == 0)
    level = solve_banded((1, 0), [np.ones(order.size), np.append(-decay, 0)], sign)
    return np.sqrt(np.bincount(neuron, 2 * sign * level - 1, first.neurons).clip(min=0))


def _cvs(trains: list[Values]) -> Values:
    """Trains of one length are taken together, as a call costs far more than a train."""
    usable = sorted((times for times in trains if len(times) > 2 and times[-1] > times[0]), key=len)
    batches = (np.array(list(batch)) for _, batch in groupby(usable, key=len))
    return np.concatenate([np.empty(0), *(cv(isi(batch, axis=1), axis=1) for batch in batches)])


def _correlations(trains: list[Values], span: tuple[float, float]) -> Values:
    start, stop = span
    width = max(CORRELATION_BIN, (stop - start) / MOST_BINS)
    bins = max(1, int((stop - start + TOLERANCE) / width))
    # Binned here, where a spike on an edge falls on the same side whatever its rounding.
    counts = [
        np.bincount(((times - start + TOLERANCE) // width).astype(int), minlength=bins)[:bins] for times in trains
    ]
    varying = [row for row in counts if np.ptp(row)]
    if len(varying) < 2:
        return np.empty(0)
    with warnings.catch_warnings(action="ignore"):  # deprecations between Elephant and its own dependencies
        binned = BinnedSpikeTrain(np.array(varying), bin_size=width * pq.ms, t_start=0 * pq.ms, tolerance=None)
        return np.asarray(correlation_coefficient(binned))[np.triu_indices(len(varying), 1)]


def _tested(label: str, measured: Mapping[str, Sequence[float] | Values]) -> Statistic:
    # Rounded, or the test would tell apart two runs that differ only in the last bit of their spike times.
    values = {backend: np.asarray(found, np.float64).round(9) for backend, found in measured.items()}
    first, second = values.values()
    if not first.size or not second.size:
        return Statistic(label=label, values=values, ks_statistic=None, p_value=None, effect_size=None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ks_2samp: Exact calculation unsuccessful")
        test = ks_2samp(
            first, second, method="asymp" if max(first.size, second.size) > _LARGEST_EXACT_TEST else "exact"
        )
    return Statistic(
        label=label,
        values=values,
        ks_statistic=float(test.statistic),
        p_value=float(test.pvalue),
        effect_size=_cohens_d(first, second),
    )


def _cohens_d(first: Values, second: Values) -> float | None:
    if not np.ptp(first) and not np.ptp(second):
        return 0.0 if first[0] == second[0] else None
    pooled = (first.size * first.var() + second.size * second.var()) / (first.size + second.size - 2)
    return float((first.mean() - second.mean()) / np.sqrt(pooled))
