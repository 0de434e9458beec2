"""The first spike on which two runs disagree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
from numpy.typing import NDArray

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

    def __str__(self) -> str:
        neuron = f"neuron {self.neuron}" + (f" of {self.population}" if self.population else "")
        later = "it fires no more" if self.next_spike is None else f"it next fires at {self.next_spike:.12g} ms"
        return f"{neuron} fires at {self.time:.12g} ms on {self.fired} and not on {self.silent}, where {later}"

    def summary(self) -> dict[str, Any]:
        return {
            "population": self.population,
            "neuron": self.neuron,
            "time": self.time,
            "fired": {self.fired: True, self.silent: False},
            "next_spike": {self.fired: self.time, self.silent: self.next_spike},
            "description": str(self),
        }


def milliseconds(train: neo.SpikeTrain) -> NDArray[np.float64]:
    scale = 1.0 if train.dimensionality.string == "ms" else float(train.units.rescale("ms"))
    return np.sort(np.asarray(train.magnitude, np.float64) * scale)


def identity(train: neo.SpikeTrain, place: int) -> tuple[str, int]:
    """The population and the index of a train's neuron, from PyNN's annotations if it has them."""
    return str(train.annotations.get("source_population", "")), int(train.annotations.get("source_index", place))


def agreeing(first: NDArray[np.float64], second: NDArray[np.float64]) -> int:
    """How many spikes the two sorted trains share before they part."""
    common = min(len(first), len(second))
    apart = np.flatnonzero(np.abs(first[:common] - second[:common]) > TOLERANCE)
    return int(apart[0]) if apart.size else common


def same(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    return len(first) == len(second) == agreeing(first, second)


def first_divergence(runs: Mapping[str, Sequence[neo.SpikeTrain]]) -> Divergence | None:
    """Of several neurons that part at the same time, the first."""
    found = []
    for place, trains in enumerate(zip(*runs.values(), strict=True)):
        pair = [milliseconds(train) for train in trains]
        if same(*pair):
            continue
        shared = agreeing(*pair)
        (time, fired), (later, silent) = sorted(
            (round(float(times[shared]), 9) if shared < len(times) else np.inf, backend)
            for backend, times in zip(runs, pair, strict=True)
        )
        population, neuron = identity(trains[0], place)
        found.append(
            Divergence(
                population=population,
                neuron=neuron,
                time=time,
                fired=fired,
                silent=silent,
                next_spike=later if np.isfinite(later) else None,
                train=place,
            )
        )
    return min(found, key=lambda divergence: divergence.time, default=None)
