"""Two runs of one network, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import neo
import numpy as np
from numpy.typing import NDArray

from reverbnet.analysis.comparison.divergence import Divergence, first_divergence
from reverbnet.analysis.comparison.statistics import VAN_ROSSUM_TAU, Statistic, distances, statistics
from reverbnet.analysis.export import as_block, to_neo
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """`statistics` has "rate", "cv" and "correlation"; `distances` has each neuron's van Rossum distance."""

    spiketrains: dict[str, list[neo.SpikeTrain]] = field(repr=False)
    span: tuple[float, float]  # ms
    first_divergence: Divergence | None
    statistics: dict[str, Statistic] = field(repr=False)
    distances: NDArray[np.float64] = field(repr=False)
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def identical(self) -> bool:
        return self.first_divergence is None

    @property
    def spikes(self) -> dict[str, int]:
        return {backend: sum(map(len, trains)) for backend, trains in self.spiketrains.items()}

    def to_neo(self) -> neo.Block:
        """A segment for each backend."""
        return as_block("comparison", self.spiketrains)

    def summary(self) -> dict[str, Any]:
        return {
            "identical": self.identical,
            "spikes": self.spikes,
            "first_divergence": self.first_divergence.summary() if self.first_divergence else None,
            "backends": list(self.spiketrains),
            "neurons": len(self.distances),
            "differing_neurons": int(np.count_nonzero(self.distances)),
            "duration": self.span[1] - self.span[0],
            "statistics": {name: statistic.summary() for name, statistic in self.statistics.items()},
            "van_rossum_distance": {
                "tau": VAN_ROSSUM_TAU,
                "mean": float(self.distances.mean()),
                "max": float(self.distances.max()),
            },
            "notes": list(self.notes),
        }


def compare_spikes(runs: Mapping[str, Any], *, seed: int = 0) -> Comparison:
    """Compare two recordings of the same neurons, in the same order, from wherever they came.

    `runs` gives each a name: {"brian2": block, "nest": block}. A recording is a list of spike trains, or anything that
    `to_neo` makes one segment of. `seed` picks the neurons to correlate, if there are too many to take all.
    """
    if not isinstance(runs, Mapping) or len(runs) != 2:
        raise ValidationError("runs", "expected two recordings by name, as in {'brian2': trains, 'nest': trains}")
    trains = {str(name): _trains(str(name), recording) for name, recording in runs.items()}
    first, second = trains.values()
    if len(first) != len(second):
        raise ValidationError("runs", f"expected the same neurons in both, got {len(first):,} and {len(second):,}")
    span = (
        float(min(train.t_start for train in first + second).rescale("ms")),
        float(max(train.t_stop for train in first + second).rescale("ms")),
    )
    if span[1] <= span[0]:
        raise ValidationError("runs", "expected recordings that last some time, got 0 ms")
    return Comparison(
        spiketrains=trains,
        span=span,
        first_divergence=first_divergence(trains),
        statistics=statistics(trains, span, checks.whole("seed", seed, least=0)),
        distances=distances(first, second),
    )


def _trains(name: str, recording: Any) -> list[neo.SpikeTrain]:
    if isinstance(recording, list) and recording and all(isinstance(train, neo.SpikeTrain) for train in recording):
        return recording
    segments = to_neo(recording).segments
    if len(segments) != 1 or not len(segments[0].spiketrains):
        got = f"{len(segments)} segments" if len(segments) != 1 else "none"
        raise ValidationError(name, f"expected one segment of spike trains, got {got}")
    return list(segments[0].spiketrains)
