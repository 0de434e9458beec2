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
    """

    native: str
    scale: float = 1.0
    origin: str | None = None
    hidden: bool = False


@dataclass(frozen=True)
class Input:
    """Where a receptor's spikes go (a Brian2 variable or a NEST receptor port), and how its weights are converted.

    Unless it is `plastic`, it takes no synapse that changes the weight from spike to spike.
    """

    target: str | int = 0
    convert: Callable[[np.ndarray], np.ndarray] = np.asarray
    plastic: bool = True


@dataclass(frozen=True, kw_only=True)
class CellModel:
    """A cell type on one simulator. `variables` has all that can be recorded or initialised, by PyNN's names.

    `check_state` is given a variable's name, initial values and their cells' parameters, and raises on bad ones.
    """

    pynn_type: type
    native: Translation
    variables: Mapping[str, Variable]
    inputs: Mapping[str, Input]
    check_state: Callable[[str, np.ndarray, Columns], None] = lambda name, values, parameters: None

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
    """

    pynn_type: type
    native: Translation = lambda parameters, dt: {}
    context: Callable[[Any, Columns, Input, Columns], Columns] = lambda *given: {}
    plastic: bool = False
    learns: bool = False
