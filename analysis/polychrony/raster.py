"""All spikes of some labelled trials in flat arrays, not yet binned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony.binning import distinct
from reverbnet.analysis.polychrony.recording import Recording
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, milliseconds, restored
from reverbnet.protocols.polychrony.result import Responses


@dataclass(frozen=True, kw_only=True, eq=False)
class Raster:
    """Spike k is of `neuron[k]` in `trial[k]`, `time[k]` ms after its start. They are ordered by trial and neuron.

    `stimulus` gives each trial's index into `labels`. No spike is later than `duration`.
    """

    trial: np.ndarray
    neuron: np.ndarray
    time: np.ndarray
    stimulus: np.ndarray
    labels: np.ndarray
    neurons: int
    duration: float

    @classmethod
    def of(cls, trials: Sequence[Spikes], labels: np.ndarray, stimulus: np.ndarray) -> "Raster":
        time = np.concatenate([trial.elapsed for trial in trials])
        early = float(np.floor(time.min(initial=0)))  # plain numbers may be negative
        return cls(
            trial=np.repeat(np.arange(len(trials)), [len(trial.times) for trial in trials]),
            neuron=np.concatenate([trial.neuron for trial in trials]),
            time=time - early,
            stimulus=stimulus,
            labels=labels,
            neurons=trials[0].neurons,
            duration=float(time.max(initial=max(trial.duration for trial in trials))) - early,
        )

    def __len__(self) -> int:
        return len(self.stimulus)

    def where(self, kept: np.ndarray) -> "Raster":
        """The trials under a mask."""
        spikes = kept[self.trial]
        trial = (np.cumsum(kept) - 1)[self.trial[spikes]]
        return replace(
            self, trial=trial, neuron=self.neuron[spikes], time=self.time[spikes], stimulus=self.stimulus[kept]
        )

    def counts(self) -> np.ndarray:
        """(trials, neurons)"""
        cells = self.trial * self.neurons + self.neuron
        return np.bincount(cells, minlength=len(self) * self.neurons).reshape(len(self), self.neurons)

    def bins(self, size: float) -> int:
        return int(self.duration / size + 1e-6) + 1

    def ticks(self, size: float) -> np.ndarray:
        return np.minimum((self.time / size + 1e-6).astype(np.int64), self.bins(size) - 1)

    def responses(self, size: float) -> Responses:
        bins = self.bins(size)
        cell, neuron = np.divmod(
            distinct((self.trial * bins + self.ticks(size)) * self.neurons + self.neuron), self.neurons
        )
        trial, tick = np.divmod(cell, bins)
        return Responses.of(neuron, tick, np.bincount(trial, minlength=len(self)), self.stimulus)

    def recording(self, size: float) -> Recording:
        return Recording(self.labels, self.stimulus, self.neurons, size, self.responses(size).where)

    def ranks(self, generator: np.random.Generator) -> np.ndarray:
        """Each trial's place among those of its stimulus, in a random order: for splits that keep the proportions."""
        order = np.lexsort((generator.random(len(self)), self.stimulus))
        ranks = np.empty(len(self), np.int64)
        ranks[order] = np.arange(len(self)) - np.searchsorted(self.stimulus[order], self.stimulus[order])
        return ranks


def windowed(trials: Sequence[Spikes], window: Any) -> list[Spikes]:
    """From one time up to another: on the trials' clock if they start alike, and else since each one's start."""
    if not (isinstance(window, list | tuple) or getattr(window, "ndim", 0) == 1) or len(window) != 2:
        raise ValidationError("window", f"expected a start and a stop in ms, got {window!r:.80}")
    start, stop = (milliseconds("window", time) for time in window)
    if stop <= start:
        raise ValidationError("window", f"expected a stop after the start, got {start:g} to {stop:g} ms")
    is_shared = len({trial.start for trial in trials if len(trial.times)}) == 1
    cut = []
    for trial in trials:
        times = restored((trial.times if is_shared else trial.elapsed) - start, trial.slack)
        kept = (times >= 0) & (times < stop - start - 1e-9)
        cut.append(Spikes.of(trial.neuron[kept], times[kept], trial.neurons, 0.0, stop - start).named(trial.names))
    return cut
