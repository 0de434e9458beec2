"""The first spike on which two runs disagree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
from numpy.typing import NDArray

from reverbnet.models.trains import Spikes

TOLERANCE = 1e-6  # ms: far below any time step, far above the rounding of a spike time


@dataclass(frozen=True, kw_only=True)
class Divergence:
    """At `time` (ms) this neuron fired on one backend and not on the other. Until then all spikes agree."""

    population: str
    neuron: int
    time: float
    fired: str
    silent: str
    next_spike: float | None  # of this neuron on the silent backend
    train: int  # the neuron's place among all spike trains
    name: str | None = None  # the neuron's own, if it has one

    @property
    def who(self) -> str:
        return called(self.population, self.neuron, self.name)

    def __str__(self) -> str:
        later = "it fires no more" if self.next_spike is None else f"it next fires at {self.next_spike:.12g} ms"
        return f"{self.who} fires at {self.time:.12g} ms on {self.fired} and not on {self.silent}, where {later}"

    def summary(self) -> dict[str, Any]:
        return {
            "population": self.population,
            "neuron": self.neuron,
            "name": self.name,
            "time": self.time,
            "fired": {self.fired: True, self.silent: False},
            "next_spike": {self.fired: self.time, self.silent: self.next_spike},
            "description": str(self),
        }


def called(population: str, neuron: int, name: str | None) -> str:
    return f"neuron {neuron}" + (f" ({name})" if name else "") + (f" of {population}" if population else "")


def identity(train: neo.SpikeTrain, place: int) -> tuple[str, int]:
    """The population and the index of a train's neuron, from PyNN's annotations if it has them."""
    return str(train.annotations.get("source_population", "")), int(train.annotations.get("source_index", place))


def partings(first: Spikes, second: Spikes) -> dict[int, int]:
    """For each neuron whose two trains differ, how many spikes they share before they part."""
    edges = [np.searchsorted(one.neuron, np.arange(one.neurons + 1)) for one in (first, second)]
    counts = [np.diff(bounds) for bounds in edges]
    shared = np.minimum(*counts)
    neuron = np.repeat(np.arange(first.neurons), shared)
    rank = np.arange(neuron.size) - (np.cumsum(shared) - shared)[neuron]
    here, there = (bounds[neuron] + rank for bounds in edges)
    apart = np.abs(first.times[here] - second.times[there]) > TOLERANCE + first.slack[here] + second.slack[there]
    np.minimum.at(shared, neuron[apart], rank[apart])
    return {int(place): int(shared[place]) for place in np.flatnonzero(shared < np.maximum(*counts))}


def first_divergence(
    runs: Mapping[str, Spikes],
    name: Callable[[int], tuple[str, int]],
    trials: NDArray[np.int64] | None = None,
    sources: NDArray[np.bool_] | None = None,
) -> Divergence | None:
    """The earliest in the earliest trial. Of several neurons that part at one time, a source, or else the first.

    `name` gives the population and the index of the neuron at a place.
    """
    times = {backend: spikes.split() for backend, spikes in runs.items()}
    found = []
    for place, shared in partings(*runs.values()).items():
        (time, fired), (later, silent) = sorted(
            (round(float(own[place][shared]), 9) if shared < len(own[place]) else np.inf, backend)
            for backend, own in times.items()
        )
        is_neuron = sources is None or not sources[place]
        found.append((0 if trials is None else trials[place], time, is_neuron, place, fired, silent, later))
    if not found:
        return None
    _, time, _, place, fired, silent, later = min(found)
    population, neuron = name(place)
    return Divergence(
        population=population,
        neuron=neuron,
        time=time,
        fired=fired,
        silent=silent,
        next_spike=later if np.isfinite(later) else None,
        train=place,
    )
