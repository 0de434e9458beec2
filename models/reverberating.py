"""What the ring, the lattice and a user's wiring share: one kind of integer cell, joined by delay lines."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reverbnet.models import checks, limits
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.catalogue import BUILT_IN, definition_of
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.group import Group

# The published cells' parameters: whose each is, and its default.
_KEYWORDS = {
    name: (cell.name, cell.parameter(name, default, 1.0))
    for cell in BUILT_IN.values()
    if cell.passive
    for name, default in cell.defaults.items()
}


class Line(NamedTuple):
    pre: Any  # a neuron's number or, until a Wired has numbered it, its name
    post: Any
    delay: float  # ms from firing to arrival
    weight: float


@dataclass(frozen=True, kw_only=True)
class Reverberating(ABC):
    """`cell` is "binding", "intlif", "loihi", "threshold" or a class derived from IntegerCell.

    `cell_parameters` has its parameters, each one value or a list with one for each neuron. Those called `threshold`,
    `tau` (ms), `v_thresh` (mV) and `tau_m` (ms) are keywords too. A line holds one impulse if `single_impulse`, which
    is the default for the first two cells only. With `subsets`, the stimuli are all sets of neurons that fire at tick
    0.
    """

    dt: float
    cell: Any
    threshold: Any = None
    tau: Any = None
    v_thresh: Any = None
    tau_m: Any = None
    cell_parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    single_impulse: bool | None = None
    window: int | None = None
    subsets: bool = False

    def __post_init__(self) -> None:
        self._keep(dt=checks.positive("dt", self.dt))
        self._keep(cell=self.definition.key or self.definition)
        self._keep_parameters()
        if self.single_impulse is None:
            self._keep(single_impulse=self.definition.single_impulse)
        for name in ("single_impulse", "subsets"):
            if (value := getattr(self, name)) not in (True, False):
                raise ValidationError(name, f"expected true or false, got {value!r}")
            self._keep(**{name: bool(value)})
        if self.window is not None:
            self._keep(window=checks.whole("window", self.window, most=limits.MAX_TICKS))

    @property
    def definition(self) -> Definition:
        return definition_of(self.cell)

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of neurons."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What tables and figures call this network."""

    @abstractmethod
    def connections(self) -> Sequence[Line]: ...

    @property
    def stimulus_window(self) -> int | None:
        """Neurons other than 0 are triggered at a tick below this."""
        return self.window

    def parameters(self) -> dict[str, Any]:
        """What later releases added is left out unless it is used, since a stored experiment is known by this."""
        unused = [name for name in ("cell_parameters", "subsets", "names") if not getattr(self, name, None)]
        given = {
            name: value
            for name, value in asdict(self).items()
            if name not in unused and (value is not None or name not in _KEYWORDS)
        }
        return {"type": type(self).__name__, **given, "cell": self.definition.name}

    def circuit(self) -> Circuit:
        """What a sweep reads from `build`, without the wait for PyNN."""
        parameters = {name: np.full(self.size, value, np.float64) for name, value in self._values().items()}
        cells = Group(self.definition, np.arange(self.size), parameters, self.dt)
        pre, post, delay, weight = np.array(self.connections(), np.float64).reshape(-1, len(Line._fields)).T
        return Circuit.unwired(self.dt, [cells], getattr(self, "names", None)).with_lines(
            pre=pre, post=post, latency=np.rint(delay / self.dt), weight=weight, single=bool(self.single_impulse)
        )

    def build(self, sim: Any, stimulus: Sequence[int] | None = None) -> Any:
        """Make the network on a PyNN module that is set up with this `dt`, and return its population.

        `stimulus` gives, for each neuron, the tick at which it is made to fire, or −1. Tick 0 ends at time dt.
        """
        if abs(sim.get_time_step() / self.dt - 1) > 1e-9:
            raise ValidationError("timestep", f"expected the model's dt of {self.dt} ms, got {sim.get_time_step()} ms")
        times: dict[str, Any] = {} if self.definition.passive else {"onset": self.dt}
        if stimulus is not None:
            if len(stimulus) != self.size:
                raise ValidationError(
                    "stimulus", f"expected a tick for each of {self.size} neurons, got {len(stimulus)}"
                )
            ticks = [checks.whole("stimulus", tick, least=-1) for tick in stimulus]
            times["trigger"] = [(tick + 1) * self.dt if tick >= 0 else -1.0 for tick in ticks]
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in self._values().items()}
        cell = self.definition.cell(**values, **times)
        population = sim.Population(self.size, cell, label=self.label)
        if lines := self.connections():
            synapse = sim.SingleImpulseLine() if self.single_impulse else sim.StaticSynapse()
            connector = sim.FromListConnector(lines, column_names=("delay", "weight"))
            sim.Projection(population, population, connector, synapse, receptor_type="excitatory")
        return population

    def _keep(self, **checked: Any) -> None:
        """Hold plain values, so that 20 and 20.0 describe the same experiment."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _values(self) -> dict[str, Any]:
        keywords = {name: getattr(self, name) for name in _KEYWORDS if getattr(self, name) is not None}
        given = keywords | dict(self.cell_parameters)
        return {name: given.get(name, default) for name, default in self.definition.defaults.items()}

    def _keep_parameters(self) -> None:
        definition = self.definition
        if not isinstance(self.cell_parameters, Mapping):
            raise ValidationError("cell_parameters", f"expected a dict, got {self.cell_parameters!r}")
        for name in self.cell_parameters.keys() - definition.defaults.keys():
            expected = ", ".join(definition.defaults) or "none"
            raise ValidationError(name, f"not a parameter of the {definition.name} cell, which has {expected}")
        values = {name: self._parameter(name, value) for name, value in self._values().items()}
        for name, (owner, default) in _KEYWORDS.items():
            if name not in values and (value := getattr(self, name)) is not None and not np.array_equal(value, default):
                raise ValidationError(name, f"{value} is for the {owner} cell, but cell is {definition.name}")
        # The keywords' own cells have always had a value for all four.
        idle = {name: default if definition.passive else None for name, (_, default) in _KEYWORDS.items()}
        self._keep(**{name: values.pop(name, idle[name]) for name in _KEYWORDS}, cell_parameters=values)

    def _parameter(self, name: str, value: Any) -> Any:
        if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
            return tuple(self.definition.parameter(name, one, self.dt) for one in value)
        return self.definition.parameter(name, value, self.dt)

    def _check_lengths(self) -> None:
        for name, value in self._values().items():
            if isinstance(value, tuple) and len(value) != self.size:
                raise ValidationError(
                    name, f"expected one value, or one for each of {self.size} neurons; got {len(value)}"
                )


@dataclass(frozen=True, kw_only=True)
class FullyConnected(Reverberating):
    """Every neuron is joined to every other. `weight` is 1, or 2.71 mV, unless given; `velocity` is in m/s."""

    velocity: float
    weight: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(velocity=checks.positive("velocity", self.velocity))
        if self.weight is not None:
            self._keep(weight=self.definition.weight("weight", self.weight))

    @abstractmethod
    def latency(self, pre: int, post: int) -> int:
        """Ticks from firing to arrival."""

    def connections(self) -> list[Line]:
        weight = self.weight if self.weight is not None else self.definition.usual_weight
        neurons = range(self.size)
        return [Line(a, b, self.latency(a, b) * self.dt, weight) for a in neurons for b in neurons if a != b]

    def _travel_ticks(self, millimetres: float) -> float:
        return min(millimetres / self.velocity / self.dt, 1e15)

    def _check_latencies(self, geometry: str) -> None:
        # Neuron 0 has both the shortest and the longest line, in a ring and in a lattice's corner.
        for post in range(1, self.size):
            delay = self.latency(0, post) * self.dt
            limits.latency(f"delay from {geometry} and velocity", delay, self.dt, self.definition.least_latency)
        self._check_lengths()
