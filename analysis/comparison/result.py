"""Two runs of one network, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import neo
import numpy as np
from numpy.typing import NDArray

from reverbnet.analysis.comparison.causes import Explanation
from reverbnet.analysis.comparison.divergence import Divergence, first_divergence, identity
from reverbnet.analysis.comparison.layout import Layout
from reverbnet.analysis.comparison.observation import Observation
from reverbnet.analysis.comparison.seeds import Verdict
from reverbnet.analysis.comparison.statistics import VAN_ROSSUM_TAU, Statistic, distances, statistics
from reverbnet.analysis.export import as_block, to_neo
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, loaded, read_trains


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """`statistics` has "rate", "cv" and "correlation"; `distances` has each neuron's van Rossum distance.

    From `reverbnet.compare`, spikes that differ have an `explanation`, and a `verdict` on whether they matter. Of more
    than two backends, this is the first pair that differs, and `pairs` has every pair's comparison.
    """

    spiketrains: dict[str, list[neo.SpikeTrain]] = field(repr=False)
    span: tuple[float, float]  # ms
    first_divergence: Divergence | None
    statistics: dict[str, Statistic] = field(repr=False)
    distances: NDArray[np.float64] = field(repr=False)
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    explanation: Explanation | None = field(default=None, repr=False)
    verdict: Verdict | None = field(default=None, repr=False)
    only_statistics: bool = False  # a backend drew random spikes of its own
    pairs: "tuple[Comparison, ...]" = field(default=(), repr=False)
    _read: dict[str, Spikes] = field(default_factory=dict, repr=False)

    @property
    def identical(self) -> bool:
        return self.first_divergence is None

    @property
    def cause(self) -> str | None:
        """ "network", "input", "timing" or "integration"."""
        return self.explanation.cause if self.explanation else None

    @property
    def matters(self) -> bool | None:
        """Whether the statistics of any pair differ by more than two seeds make them. None if no seed was tried."""
        verdicts = [pair.verdict for pair in self.pairs or (self,) if not pair.identical]
        return any(one.matters for one in verdicts if one) if all(verdicts) else None

    @property
    def spikes(self) -> dict[str, int]:
        return {backend: sum(map(len, trains)) for backend, trains in self.all_spiketrains.items()}

    @property
    def all_spiketrains(self) -> dict[str, list[neo.SpikeTrain]]:
        """Of every backend, where `spiketrains` has this pair's."""
        return {backend: trains for pair in self.pairs or (self,) for backend, trains in pair.spiketrains.items()}

    def _spikes_of(self, backend: str) -> Spikes:
        """As arrays. Reading them back from thousands of Neo trains would take longer than drawing them."""
        pair = next(pair for pair in (self, *self.pairs) if backend in pair.spiketrains)
        return pair._read.get(backend) or read_trains(pair.spiketrains[backend])

    def to_neo(self) -> neo.Block:
        """A segment for each backend."""
        return as_block("comparison", self.all_spiketrains)

    def summary(self) -> dict[str, Any]:
        return {
            "identical": self.identical,
            "spikes": self.spikes,
            "first_divergence": self.first_divergence.summary() if self.first_divergence else None,
            "cause": self.cause,
            "explanation": self.explanation.summary() if self.explanation else None,
            "matters": self.matters,
            "between_seeds": self.verdict.summary() if self.verdict else None,
            "only_statistics": self.only_statistics,
            "backends": list(self.all_spiketrains),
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
        } | ({"pairs": [pair.summary() for pair in self.pairs]} if self.pairs else {})


def compare_spikes(runs: Mapping[str, Any], *, seed: int = 0) -> Comparison:
    """Compare two recordings of the same neurons, in the same order, from wherever they came.

    `runs` gives each a name: {"brian2": block, "nest": block}. A recording is a list of spike trains, or anything that
    `to_neo` makes one segment of. `seed` picks the neurons to correlate, if there are too many to take all.
    """
    if not isinstance(runs, Mapping) or len(runs) != 2:
        raise ValidationError("runs", "expected two recordings by name, as in {'brian2': trains, 'nest': trains}")
    trains = {str(name): _trains(str(name), recording) for name, recording in runs.items()}
    spikes = {name: read_trains(listed, name) for name, listed in trains.items()}
    first, second = spikes.values()
    if first.neurons != second.neurons:
        raise ValidationError(
            "runs", f"expected the same neurons in both, got {first.neurons:,} and {second.neurons:,}"
        )
    span = min(first.start, second.start), max(first.stop, second.stop)
    if span[1] <= span[0]:
        raise ValidationError("runs", "expected recordings that last some time, got 0 ms")
    times, named = {name: one.split() for name, one in spikes.items()}, next(iter(trains.values()))
    return Comparison(
        spiketrains=trains,
        span=span,
        first_divergence=first_divergence(spikes, lambda place: identity(named[place], place)),
        statistics=statistics(times, span, checks.whole("seed", seed, least=0)),
        distances=distances(first, second),
        _read=spikes,
    )


def compare_observed(runs: Mapping[str, Observation], layout: Layout, seed: int) -> Comparison:
    """Sources fire alike by construction, and are left out of the statistics, which they would only bring closer."""
    spikes = {name: layout.spikes(run) for name, run in runs.items()}
    counted = layout.counted
    times = {name: list(compress(one.split(), counted)) for name, one in spikes.items()}
    return Comparison(
        spiketrains={name: layout.spiketrains(run) for name, run in runs.items()},
        span=layout.span,
        first_divergence=layout.first_divergence(runs),
        statistics=statistics(times, layout.span, seed, layout.durations[counted]),
        distances=distances(*spikes.values()),
        _read=spikes,
    )


def _trains(name: str, recording: Any) -> list[neo.SpikeTrain]:
    if isinstance(recording, list) and recording and all(isinstance(train, neo.SpikeTrain) for train in recording):
        return recording
    segments = to_neo(recording).segments
    if len(segments) != 1 or not len(segments[0].spiketrains):
        got = f"{len(segments)} segments" if len(segments) != 1 else "none"
        raise ValidationError(name, f"expected one segment of spike trains, got {got}")
    return [loaded(train) for train in segments[0].spiketrains]
