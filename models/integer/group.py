"""The neurons of a circuit that are of one kind."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.integer.definition import Columns, Definition
from reverbnet.models.integer.rules import Rules


@dataclass(frozen=True, eq=False)
class Group:
    """`parameters`, as a user gives them, and the `constants` that the rules read have a value for each neuron."""

    definition: Definition
    neurons: NDArray[np.int64]  # of the circuit, ascending
    parameters: Columns
    dt: float

    @cached_property
    def constants(self) -> Columns:
        return self.definition.constants(self.parameters, self.dt)

    @cached_property
    def size(self) -> int:
        return self.definition.size(self.constants)

    @property
    def rules(self) -> Rules:
        return self.definition.rules(self.size)

    @cached_property
    def widths(self) -> NDArray[np.int64]:
        """For each neuron, how many of the rules' variables it has in a state."""
        return np.full(len(self.neurons), self.definition.widths(self.constants), np.int64)

    def of(self, chosen: NDArray[np.bool_]) -> Self:
        parameters = {name: values[chosen] for name, values in self.parameters.items()}
        return replace(self, neurons=self.neurons[chosen], parameters=parameters)
