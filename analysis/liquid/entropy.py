"""The entropy of a layer's spikes over time (Kamiński and Wójcik, equations 1 to 4)."""

import math
import warnings
from collections.abc import Sequence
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
from reverbnet.protocols.liquid.result import LiquidResult

with warnings.catch_warnings():  # importing Elephant changes the warning filters
    from elephant.conversion import BinnedSpikeTrain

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
        curve = _curves(neo.SpikeTrain(times, units=pq.ms, t_stop=result.model.duration), PAPER_BIN).cumulative
        curves.append(curve[(np.arange(1, points + 1) * curve.size - 1) // points])
    return np.array(curves)


def _pooled(spiketrains: Sequence[neo.SpikeTrain]) -> neo.SpikeTrain:
    trains = [spiketrains] if isinstance(spiketrains, neo.SpikeTrain) else list(spiketrains)
    if not trains or not all(isinstance(train, neo.SpikeTrain) for train in trains):
        raise ValidationError("spiketrains", "expected one or more Neo spike trains")
    return neo.SpikeTrain(
        np.sort(np.concatenate([_in_ms(train.times) for train in trains])),
        units=pq.ms,
        t_start=min(float(_in_ms(train.t_start)) for train in trains),
        t_stop=max(float(_in_ms(train.t_stop)) for train in trains),
    )


def _curves(train: neo.SpikeTrain, size: float) -> EntropyCurves:
    start, stop = float(train.t_start), float(train.t_stop)
    bins = max(1, math.ceil((stop - start) / size - 1e-9))
    if bins > _MOST_BINS:
        raise ValidationError("bin_size", f"{size:g} ms makes {bins:,} bins; expected at most {_MOST_BINS:,}")
    # Elephant drops a last bin that is cut short, and a spike at the very end, and it logs each spike on an edge.
    # So the span is made whole, and each spike is moved a hair into its bin.
    inside = np.minimum(train.magnitude - start + size * 1e-6, (bins - 0.5) * size)
    whole = neo.SpikeTrain(inside, units=pq.ms, t_stop=bins * size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The 'copy' argument in Quantity")  # of Elephant's own code
        counts = BinnedSpikeTrain(whole, n_bins=bins).to_array()[0]
    return EntropyCurves(
        np.round(start + size * np.arange(1, bins + 1), 9), entr(counts / max(train.size, 1)), train.size
    )


def _milliseconds(bin_size: float | pq.Quantity) -> float:
    return checks.positive("bin_size", float(_in_ms(bin_size)) if isinstance(bin_size, pq.Quantity) else bin_size)


def _in_ms(time: pq.Quantity) -> NDArray[np.float64]:
    return time.magnitude if time.dimensionality.string == "ms" else time.rescale(pq.ms).magnitude
