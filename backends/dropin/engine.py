"""What the shared front end asks of a simulator. Populations are known by number, and time is in ticks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from reverbnet.backends.dropin.model import Columns


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of setup(). A delay limit that was left to "auto" is None."""

    dt: float = 0.1
    min_delay: float | None = None
    max_delay: float | None = None
    threads: int = 1
    seed: int = 0
    target: str = "numpy"


class Spikes(NamedTuple):
    """Spikes of one population, in order of tick."""

    cells: np.ndarray
    ticks: np.ndarray

    @staticmethod
    def joined(parts: "list[Spikes]") -> "Spikes":
        nothing = np.empty(0, np.int64)
        cells = np.concatenate([nothing, *(part.cells for part in parts)])
        return Spikes(cells, np.concatenate([nothing, *(part.ticks for part in parts)]))

    def where(self, chosen: np.ndarray | slice) -> "Spikes":
        return Spikes(self.cells[chosen], self.ticks[chosen])

    def ordered(self) -> "Spikes":
        return self.where(np.lexsort((self.cells, self.ticks)))

    def between(self, first: int, last: int) -> "Spikes":
        return self.where(slice(*np.searchsorted(self.ticks, [first, last + 1])))


@dataclass(eq=False, kw_only=True)
class Bundle:
    """The part of a projection that joins two populations, in order of presynaptic cell and in native terms."""

    model: Any
    source: int
    target: int
    port: str | int
    pre: np.ndarray
    post: np.ndarray
    weights: np.ndarray
    delays: np.ndarray
    parameters: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Probe:
    """A native variable of some cells, sampled at every multiple of `interval`."""

    population: int
    variable: str
    cells: np.ndarray
    interval: int
    late: bool

    def ticks(self, start: int, stop: int) -> np.ndarray:
        """The ticks whose samples a run from `start` to `stop` yields."""
        first, last = (start, stop - 1) if self.late else (start + 1, stop)
        return np.arange(first + -first % self.interval, last + 1, self.interval)


@dataclass(frozen=True, eq=False)
class Electrode:
    """Where one current source is injected."""

    population: int
    cells: np.ndarray


@dataclass(kw_only=True)
class Window:
    """A stretch to simulate, from the state at tick `start` to that at tick `stop`.

    `inputs` has the sources' spikes that the engine has not been given yet, at ticks from start to stop inclusive.
    `currents` has one value in nA for each step. `listen` names the populations whose spikes are wanted.
    """

    start: int
    stop: int
    inputs: dict[int, Spikes] = field(default_factory=dict)
    currents: dict[Electrode, np.ndarray] = field(default_factory=dict)
    listen: list[int] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)


class Recorded(NamedTuple):
    """What happened after tick `start`, up to and including `stop`. Samples have shape (ticks, cells)."""

    spikes: dict[int, Spikes]
    samples: dict[Probe, np.ndarray]


class Engine(Protocol):
    """One simulation from tick 0 on; reset() makes a new one."""

    def prepare(self, models: list[Any]) -> None:
        """Hear of every cell and synapse model in the network, before any of its parts is added."""

    def add_sources(self, population: int, size: int) -> None: ...

    def add_cells(self, population: int, size: int, model: Any) -> None: ...

    def set_parameters(self, population: int, parameters: Mapping[str, Any]) -> None: ...

    def write(self, population: int, cells: np.ndarray, state: Columns) -> None: ...

    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray: ...

    def connect(self, bundle: Bundle) -> None: ...

    def update(self, bundle: Bundle) -> None:
        """Take up a bundle's new weights, delays and parameters. Spikes already on their way keep the old ones."""

    def weights(self, bundle: Bundle) -> np.ndarray: ...

    def advance(self, window: Window) -> Recorded: ...
