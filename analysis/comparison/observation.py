"""What was seen of one run of a script or a function. It is plain data, and passes from one process to another."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

Key = tuple[str, int]
"""What a population is known by in every run: its label, or "" if it has none, and how many before it had the same."""


class Probe(NamedTuple):
    """A neuron to look at closely, and the time in ms up to which to run."""

    trial: int
    key: Key
    neuron: int
    until: float


@dataclass(kw_only=True, eq=False)
class Group:
    """One population in one trial."""

    label: str
    size: int
    first_id: int
    celltype: str
    is_source: bool
    heard: bool  # whether its spikes can be recorded at all
    recorded: np.ndarray  # for each neuron, whether the script itself recorded its spikes
    neurons: np.ndarray
    times: np.ndarray  # ms, ordered by neuron and then time
    names: tuple[str, ...] = ()  # of the neurons, if the population is annotated with "names"

    def train(self, neuron: int) -> np.ndarray:
        return self.times[slice(*np.searchsorted(self.neurons, [neuron, neuron + 1]))]


@dataclass(kw_only=True, eq=False)
class Trial:
    """From a setup() or reset() to the next."""

    dt: float
    duration: float
    groups: dict[Key, Group]


class Synapse(NamedTuple):
    key: Key
    neuron: int
    kind: str  # its type and its receptor
    values: dict[str, float]


class Moment(NamedTuple):
    """How a neuron was set up from `time` on: its own values, the synapses onto it, and the currents into it."""

    time: float
    values: dict[str, Any]
    synapses: list[Synapse]
    currents: list[tuple[str, dict[str, Any]]]


class Trace(NamedTuple):
    times: np.ndarray
    values: np.ndarray
    unit: str


@dataclass(kw_only=True, eq=False)
class Portrait:
    """A probed neuron, through its trial. `own_draws` names those of its inputs that the backend drew itself."""

    moments: list[Moment] = field(default_factory=list)
    traces: dict[str, Trace] = field(default_factory=dict)
    own_draws: set[str] = field(default_factory=set)


@dataclass(kw_only=True, eq=False)
class Observation:
    """`built` has, for each population and projection of the first network, a name and its arrays as first run."""

    trials: list[Trial] = field(default_factory=list)
    built: dict[tuple[str, int], tuple[str, dict[str, np.ndarray]]] = field(default_factory=dict)
    own_draws: set[str] = field(default_factory=set)
    portrait: Portrait | None = None

    def group(self, trial: int, key: Key) -> Group | None:
        return self.trials[trial].groups.get(key) if trial < len(self.trials) else None
