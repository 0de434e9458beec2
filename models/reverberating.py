"""What the ring, the lattice and a user's wiring share: one kind of integer cell, joined by delay lines."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError


class Line(NamedTuple):
    pre: int
    post: int
    delay: float  # ms from firing to arrival
    weight: float


@dataclass(frozen=True, kw_only=True)
class Reverberating(ABC):
    """`threshold` and `tau` (ms) describe the "binding" cell; `v_thresh` (mV) and `tau_m` (ms) the "intlif" cell."""

    dt: float
    cell: str
    threshold: int = 4
    tau: float = 10.0
    v_thresh: float = 20.0
    tau_m: float = 20.0
    single_impulse: bool = True
    window: int | None = None

    def __post_init__(self) -> None:
        self._keep(dt=checks.positive("dt", self.dt))
        if checks.one_of("cell", self.cell, ("binding", "intlif")) == "binding":
            limits.memory("tau", self.tau, self.dt)
            self._keep(threshold=limits.threshold("threshold", self.threshold), tau=float(self.tau))
            self._refuse_unused("v_thresh", "tau_m", by="intlif")
        else:
            self._keep(
                v_thresh=limits.v_thresh("v_thresh", self.v_thresh), tau_m=limits.tau_m("tau_m", self.tau_m, self.dt)
            )
            self._refuse_unused("threshold", "tau", by="binding")
        if self.single_impulse not in (True, False):
            raise ValidationError("single_impulse", f"expected true or false, got {self.single_impulse!r}")
        self._keep(single_impulse=bool(self.single_impulse))
        if self.window is not None:
            self._keep(window=checks.whole("window", self.window, most=limits.MAX_TICKS))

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
        return {"type": type(self).__name__, **asdict(self)}

    def build(self, sim: Any, stimulus: Sequence[int] | None = None) -> Any:
        """Make the network on a PyNN module that is set up with this `dt`, and return its population.

        `stimulus` gives, for each neuron, the tick at which it is made to fire, or −1. Tick 0 ends at time dt.
        """
        if abs(sim.get_time_step() / self.dt - 1) > 1e-9:
            raise ValidationError("timestep", f"expected the model's dt of {self.dt} ms, got {sim.get_time_step()} ms")
        trigger = {}
        if stimulus is not None:
            if len(stimulus) != self.size:
                raise ValidationError(
                    "stimulus", f"expected a tick for each of {self.size} neurons, got {len(stimulus)}"
                )
            ticks = [checks.whole("stimulus", tick, least=-1) for tick in stimulus]
            trigger["trigger"] = [(tick + 1) * self.dt if tick >= 0 else -1.0 for tick in ticks]
        if self.cell == "binding":
            cell = sim.BindingNeuron(threshold=self.threshold, tau=self.tau, **trigger)
        else:
            cell = sim.IntegerLIF(v_thresh=self.v_thresh, tau_m=self.tau_m, **trigger)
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

    def _refuse_unused(self, *names: str, by: str) -> None:
        for field in fields(self):
            if field.name in names and (value := getattr(self, field.name)) != field.default:
                raise ValidationError(field.name, f"{value} is for the {by} cell, but cell is {self.cell}")


@dataclass(frozen=True, kw_only=True)
class FullyConnected(Reverberating):
    """Every neuron is joined to every other. `weight` is 1 impulse or 2.71 mV unless given; `velocity` is in m/s."""

    velocity: float
    weight: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(velocity=checks.positive("velocity", self.velocity))
        if self.weight is not None:
            self._keep(weight=limits.weight("weight", self.weight, binding=self.cell == "binding"))

    @abstractmethod
    def latency(self, pre: int, post: int) -> int:
        """Ticks from firing to arrival."""

    def connections(self) -> list[Line]:
        weight = self.weight if self.weight is not None else 1.0 if self.cell == "binding" else 2.71
        neurons = range(self.size)
        return [Line(a, b, self.latency(a, b) * self.dt, weight) for a in neurons for b in neurons if a != b]

    def _travel_ticks(self, millimetres: float) -> float:
        return min(millimetres / self.velocity / self.dt, 1e15)

    def _check_latencies(self, geometry: str) -> None:
        # Neuron 0 has both the shortest and the longest line, in a ring and in a lattice's corner.
        for post in range(1, self.size):
            limits.latency(f"delay from {geometry} and velocity", self.latency(0, post) * self.dt, self.dt)
