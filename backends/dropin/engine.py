"""What the shared front end asks of a simulator. Populations are known by number, and time is in ticks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from reverbnet.backends.dropin.model import Columns


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of setup(). A delay limit that was left to "auto" is None.

    An engine is told the shortest delay so far as `min_delay`, and in `stride` how many ticks it may take at a time.
    """

    dt: float = 0.1
    min_delay: float | None = None
    max_delay: float | None = None
    threads: int = 1
    seed: int = 0
    target: str = "numpy"
    off_grid: bool = False
    exchange: str = "auto"
    stride: int = 1


class Spikes(NamedTuple):
    """Spikes of one population, each cell's in order of time. Off the grid, the ticks are fractions."""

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
        """By tick, and then by cell."""
        return self.where(np.lexsort((self.cells, self.ticks)))

    def by_cell(self) -> "Spikes":
        return self.where(np.argsort(self.cells, kind="stable"))


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """The part of a projection that joins two populations, in order of presynaptic cell and in native terms.

    With `negative_port`, negative weights go there. A column of equal values may be a broadcast view of one.
    Like probes and electrodes, a bundle is known by its `key`, so that an engine in another process knows it again.
    """

    key: tuple[int, int]
    model: Any = field(compare=False)
    source: int = field(compare=False)
    target: int = field(compare=False)
    port: str | int = field(compare=False)
    negative_port: str | int | None = field(compare=False)
    pre: np.ndarray = field(compare=False)
    post: np.ndarray = field(compare=False)
    weights: np.ndarray = field(compare=False)
    delays: np.ndarray = field(compare=False)
    parameters: Mapping[str, Any] = field(compare=False)


@dataclass(frozen=True)
class Probe:
    """A native variable of some cells, sampled at every multiple of `interval`."""

    key: tuple[int, int]
    population: int
    variable: str
    cells: np.ndarray = field(compare=False)
    interval: int
    late: bool

    def ticks(self, start: int, stop: int) -> np.ndarray:
        """The ticks whose samples a run from `start` to `stop` yields."""
        first, last = (start, stop - 1) if self.late else (start + 1, stop)
        return np.arange(first + -first % self.interval, last + 1, self.interval)


@dataclass(frozen=True)
class Electrode:
    """Where one current source is injected."""

    key: tuple[int, int]
    population: int
    cells: np.ndarray = field(compare=False)


@dataclass(kw_only=True)
class Window:
    """A stretch to simulate, from the state at tick `start` to that at tick `stop`.

    `inputs` has the sources' spikes that the engine has not been given yet, at ticks from start to stop inclusive.
    `currents` has one value in nA for each step, and `devices` the model and parameters of the simulator's own
    current sources. `listen` names the populations whose spikes are wanted.
    """

    start: int
    stop: int
    inputs: dict[int, Spikes] = field(default_factory=dict)
    currents: dict[Electrode, np.ndarray] = field(default_factory=dict)
    devices: dict[Electrode, tuple[Any, Mapping[str, Any]]] = field(default_factory=dict)
    listen: list[int] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)


class Recorded(NamedTuple):
    """What happened after tick `start`, up to and including `stop`. Samples have shape (ticks, cells)."""

    spikes: dict[int, Spikes]
    samples: dict[Probe, np.ndarray]


class Engine(Protocol):
    """One simulation from tick 0 on."""

    def prepare(self, models: list[Any]) -> None:
        """Hear of every cell and synapse model in the network, before any of its parts is added."""

    def add_sources(self, population: int, size: int) -> None: ...

    def add_cells(self, population: int, size: int, model: Any) -> None: ...

    def set_parameters(self, population: int, parameters: Mapping[str, Any]) -> None: ...

    def write(self, population: int, cells: np.ndarray, state: Columns) -> None: ...

    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray: ...

    def connect(self, bundle: Bundle) -> None: ...

    def update(self, bundle: Bundle) -> None:
        """Take up a bundle's weights, delays and such parameters as it has. Spikes on their way keep the old ones."""

    def read_synapses(self, bundle: Bundle, variable: str) -> np.ndarray: ...

    def reseed(self, seed: int) -> None:
        """Start afresh whatever the cells draw inside the simulator."""

    def advance(self, window: Window) -> Recorded: ...

    def rewind(self) -> bool:
        """Go back to tick 0, if that can be done exactly. The same parts are then added again, at no cost."""

    def end(self, farewell: Any) -> None:
        """The script is over. If the simulator is wanted for something else, call `farewell` and close."""

    def close(self) -> None:
        """Leave the simulator as it was found."""
