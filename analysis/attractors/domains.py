"""The sizes of the domains, how long their stimuli take to settle, and how their regimes fire."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import checks
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.sweeps.result import SweepResult

BLOCK = 2**20  # stimuli that are read at once


@dataclass(frozen=True, eq=False)
class SizeHistogram:
    """Bin k counts the domains with at least `edges[k]` stimuli and fewer than `edges[k + 1]`."""

    edges: NDArray[np.int64]
    counts: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Times from the last trigger. Unsettled stimuli are left out."""

    dt: float
    to_cycle: NDArray[np.int64]  # element k counts the stimuli that reach their cycle after k ticks
    to_death: NDArray[np.int64]
    shortest: NDArray[np.float64]  # ms, for regimes 1, 2, …
    mean: NDArray[np.float64]
    longest: NDArray[np.float64]


class PeriodGroup(NamedTuple):
    """So many `regimes` have this period, in which each neuron fires from `fewest` to `most` times."""

    period: float  # ms
    period_ticks: int
    fewest: int
    most: int
    regimes: int


def domain_size_histogram(result: SweepResult, bin_width: int | None = None) -> SizeHistogram:
    """Over the periodic regimes. Without a `bin_width` the bins double in width, as sizes span many magnitudes."""
    sizes = np.array([regime.domain_size for regime in result.regimes], dtype=np.int64)
    largest = int(sizes.max(initial=0))
    if bin_width is None:
        edges = 2 ** np.arange(int(sizes.min(initial=max(largest, 1))).bit_length() - 1, largest.bit_length() + 1)
    else:
        width = checks.whole("bin_width", bin_width)
        edges = np.arange(0, largest + width + 1, width)
    return SizeHistogram(edges, np.diff(np.searchsorted(np.sort(sizes), edges)))


def relaxation_times(result: SweepResult) -> Relaxation:
    """Their histogram, and their range in each domain, in one pass over the stored stimuli."""
    ends = len(result.regimes) + 2
    shortest, longest, total = np.full(ends, np.iinfo(np.int64).max), np.zeros(ends, dtype=np.int64), np.zeros(ends)
    counts = np.zeros((0, 3), dtype=np.int64)  # by tick, for the unsettled, the dead and the others
    for start in range(0, len(result.stimuli), BLOCK):
        end = result.regime_of[start : start + BLOCK].astype(np.int64) - UNSETTLED
        ticks = result.relaxation_ticks[start : start + BLOCK].astype(np.int64)
        np.minimum.at(shortest, end, ticks)
        np.maximum.at(longest, end, ticks)
        total += np.bincount(end, ticks, ends)
        counts = np.pad(counts, [(0, longest.max() + 1 - len(counts)), (0, 0)])
        counts += np.bincount(3 * ticks + np.minimum(end, 2), minlength=counts.size).reshape(-1, 3)
    mean = total[2:] / [regime.domain_size for regime in result.regimes]
    to_death, to_cycle = counts[:, DEAD - UNSETTLED :].T
    spans = (np.round(ticks * result.dt, 9) for ticks in (shortest[2:], mean, longest[2:]))
    return Relaxation(result.dt, to_cycle, to_death, *spans)


def spikes_per_period(result: SweepResult) -> NDArray[np.int64]:
    """(regimes, neurons): how often each neuron fires in one period of regimes 1, 2, …"""
    neurons = result.circuit.neurons
    counts = [np.bincount(regime.spike_neurons, minlength=neurons) for regime in result.regimes]
    return np.array(counts, dtype=np.int64).reshape(-1, neurons)


def span(values: ArrayLike) -> str:
    """Their range in words: 3, or 1 to 4."""
    return " to ".join(dict.fromkeys(f"{extreme(values):,g}" for extreme in (np.min, np.max)))


def period_groups(result: SweepResult) -> list[PeriodGroup]:
    """The regimes counted by period and spikes per period, as in Tables 1 and 2 of Vidybida and Shchur 2017."""
    groups = Counter(
        (regime.period, regime.period_ticks, min(spikes), max(spikes))
        for regime, spikes in zip(result.regimes, spikes_per_period(result).tolist(), strict=True)
    )
    return [PeriodGroup(*key, count) for key, count in sorted(groups.items())]
