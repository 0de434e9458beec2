"""What an engine must be told to run a PyNN cell or synapse type. Each engine extends these with its own fields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Columns = dict[str, np.ndarray]
"""Values by name, one for each cell or connection."""

Translation = Callable[[Columns, float], Mapping[str, Any]]
"""From PyNN's parameters and dt to the simulator's own (arrays or scalars). It raises a ValidationError on bad ones."""


@dataclass(frozen=True)
class Variable:
    """A state variable as the simulator holds it: native = (PyNN's value - the parameter `origin`) * scale.

    A `hidden` one cannot be set or read, only recorded: it starts at 0, and its latest sample comes a step late.
    A `derived` one follows from the others: it can be read, and an initial value is only its sample at time 0.
    """

    native: str
    scale: float = 1.0
    origin: str | None = None
    hidden: bool = False
    derived: bool = False


@dataclass(frozen=True)
class Input:
    """Where a receptor's spikes go (a Brian2 variable or a NEST receptor port), and how its weights are converted.

    Unless it is `plastic`, it takes no synapse that changes the weight from spike to spike.
    With `by_sign` it can take weights of both signs, which go to these two targets: the positive, then the negative.
    """

    target: str | int = 0
    convert: Callable[[np.ndarray], np.ndarray] = np.asarray
    plastic: bool = True
    by_sign: tuple[str | int, str | int] | None = None


@dataclass(frozen=True, kw_only=True)
class CellModel:
    """A cell type on one simulator. `variables` has all that can be recorded or initialised, by PyNN's names.

    `check_state` is given a variable's name, initial values and their cells' parameters, and raises on bad ones.
    Like `native`, it may be given only some of a population's cells. A cell that `draws` has noise of its own.
    `check_drive` is given the parameters, the most negative and positive input of a tick for each cell, and dt.
    """

    pynn_type: type
    native: Translation
    variables: Mapping[str, Variable]
    inputs: Mapping[str, Input]
    check_state: Callable[[str, np.ndarray, Columns], None] = lambda name, values, parameters: None
    check_drive: Callable[[Columns, np.ndarray, float], None] | None = None
    draws: bool = False
    takes_strides: bool = True  # False if it cannot be started within a stride of several ticks

    def suited_to(self, parameters: Columns, dt: float) -> "CellModel":
        """The model that an engine is given for a population with these parameters."""
        return self

    def check_change(self, before: Columns, after: Columns, dt: float) -> None:
        """Raise if the engine cannot go from one set of parameters to the other between runs."""


@dataclass(frozen=True, kw_only=True)
class SynapseModel:
    """A synapse type on one simulator. `native` gives what it needs besides weight and delay.

    `context` adds to its parameters those that depend on the target: it is given the PyNN synapse, its parameters,
    the receptor's Input, and the "tau_syn" of each connection's target if it has one.
    What a `plastic` synapse delivers varies from spike to spike; one that `learns` also changes its `weight`.
    One that `draws` is also sent the `SEEDS` of each connection. `state` names what Projection.initialize can set,
    and `native` passes it on under the same names. A column whose values are all equal comes with length 1.
    If the rule depends on the parameters, `specialise` picks the model for a projection from them.
    A simulator's own model is `unconverted`: its parameters, which a run may change, are in the simulator's units.
    """

    pynn_type: type
    native: Translation = lambda parameters, dt: {}
    context: Callable[[Any, Columns, Input, Columns], Columns] = lambda *given: {}
    plastic: bool = False
    learns: bool = False
    draws: bool = False
    unconverted: bool = False
    state: tuple[str, ...] = ()
    specialise: "Callable[[Columns], SynapseModel] | None" = None

    def suited_to(self, parameters: Columns) -> "SynapseModel":
        return self.specialise(parameters) if self.specialise else self


@dataclass(frozen=True, kw_only=True)
class Family:
    """PyNN types whose model depends on the instance, or on a subclass that is made at run time."""

    pynn_type: type
    model_for: Callable[[Any], Any]


SEEDS = {"seed_1": (40014, 2147483563), "seed_2": (40692, 2147483399)}
"""The multipliers and moduli of L'Ecuyer's (1988) combined generator. Every product is exact in a float, so each
simulator can step it in its own code and draw the same numbers."""


def seeds(random: np.random.Generator, size: int) -> Columns:
    return {name: random.integers(1, modulus, size).astype(float) for name, (_, modulus) in SEEDS.items()}
