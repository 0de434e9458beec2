"""The entropy of a layer's spikes over time (Kamiński and Wójcik, equations 1 to 4)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
import quantities as pq
from numpy.typing import NDArray
from scipy.special import entr
from scipy.stats import spearmanr

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, milliseconds, read_trains
from reverbnet.protocols.liquid.result import LiquidResult

PAPER_BIN = 0.1
PAPER_LIMIT = 0.8
TOLERATED_CHANGE = 0.05
_MOST_BINS = 10_000_000


@dataclass(frozen=True, eq=False)
class EntropyCurves:
    """`times` are the ends of the bins, in ms. `individual` is −p ln p, where p is a bin's share of the spikes."""

    times: NDArray[np.float64]
    individual: NDArray[np.float64]
    spikes: int

    @property
    def cumulative(self) -> NDArray[np.float64]:
        """The paper's global entropy up to each time."""
        return np.cumsum(self.individual)

    @property
    def nats(self) -> float | None:
        """The global entropy of the whole trial; None without spikes."""
        return float(self.individual.sum()) if self.spikes else None


@dataclass(frozen=True, eq=False)
class BinDependence:
    """`nats` is (responses, bin sizes); NaN for a silent response."""

    bin_sizes: NDArray[np.float64]
    nats: NDArray[np.float64]

    def summary(self) -> dict[str, Any]:
        """The paper's claim holds if no entropy moves by over 5 % from the finest bin to any other under 0.8 ms."""
        fine = self.nats[self.nats[:, 0] > 0][:, self.bin_sizes < PAPER_LIMIT]
        change = float(abs(fine / fine[:, :1] - 1).max()) if fine.size else None
        ranked = fine.size and np.ptp(fine, axis=0).all()
        return {
            "bin_ms": self.bin_sizes.tolist(),
            "entropy_nats": np.where(np.isnan(self.nats), np.array(None), self.nats).tolist(),
            "largest_change": change,
            "rank_correlation": float(spearmanr(fine[:, 0], fine[:, -1]).statistic) if ranked else None,
            "holds": None if change is None else change <= TOLERATED_CHANGE,
        }


def entropy_curves(spiketrains: Sequence[neo.SpikeTrain], bin_size: float | pq.Quantity = PAPER_BIN) -> EntropyCurves:
    """The curves of one response, given as a spike train for each neuron. A plain `bin_size` is in ms.

    >>> trains = [neo.SpikeTrain(times, units="ms", t_stop=50) for times in ([10.0, 30.0], [10.0, 40.0])]
    >>> round(entropy_curves(trains).nats, 3)
    1.04
    """
    return _curves(_pooled(spiketrains), _milliseconds(bin_size))


def bin_dependence(
    responses: Sequence[Sequence[neo.SpikeTrain]],
    bin_sizes: Sequence[float] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0, 2.0, 5.0),
) -> BinDependence:
    """The global entropy of each response at each bin size (ms), to test the claim that fine bins do not matter."""
    sizes = np.unique([_milliseconds(size) for size in bin_sizes])
    if not len(responses) or sizes.size < 2:
        raise ValidationError("bin_dependence", "expected at least one response and two bin sizes")
    nats = [[_curves(train, size).nats for size in sizes] for train in map(_pooled, responses)]
    return BinDependence(sizes, np.array(nats, dtype=float))


def trial_entropies(result: LiquidResult, points: int) -> NDArray[np.float64]:
    """Every trial's global entropy at so many times, the last at its end, as (trials, points). It is 0 in silence."""
    curves = []
    for times in result.spike_times():
        curve = _curves(Spikes.of(np.zeros(len(times)), times, 1, stop=result.model.duration), PAPER_BIN).cumulative
        curves.append(curve[(np.arange(1, points + 1) * curve.size - 1) // points])
    return np.array(curves)


def _pooled(spiketrains: Any) -> Spikes:
    is_one = hasattr(spiketrains, "units") and hasattr(spiketrains, "t_start")  # a lazy list raises for t_start
    trains = [spiketrains] if is_one else getattr(spiketrains, "spiketrains", spiketrains)
    trains = list(trains) if isinstance(trains, Iterable) else []
    if not trains or not all(hasattr(train, "t_stop") for train in trains):
        raise ValidationError("spiketrains", "expected one or more Neo spike trains")
    return read_trains(trains)


def _curves(spikes: Spikes, size: float) -> EntropyCurves:
    bins = max(1, math.ceil(spikes.duration / size - 1e-9))
    if bins > _MOST_BINS:
        raise ValidationError("bin_size", f"{size:g} ms makes {bins:,} bins; expected at most {_MOST_BINS:,}")
    counts = np.bincount(spikes.bins(size).clip(0, bins - 1), minlength=bins)  # the last bin has the very end too
    ends = np.round(spikes.start + size * np.arange(1, bins + 1), 9)
    return EntropyCurves(ends, entr(counts / max(spikes.times.size, 1)), spikes.times.size)


def _milliseconds(bin_size: float | pq.Quantity) -> float:
    return checks.positive("bin_size", milliseconds("bin_size", bin_size))
