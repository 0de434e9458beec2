"""Many changes of a cycle's states, which are applied a batch at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States
from reverbnet.models.integer import stepper

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Changes(ABC):
    """Change k is made to state `row[k]`, and stands for `trials[k]` trials."""

    row: Integers
    trials: Integers

    @abstractmethod
    def applied(self, states: States, which: slice) -> States: ...


@dataclass(frozen=True, eq=False)
class Assignments(Changes):
    columns: Integers  # (changes, any count)
    values: Integers  # of that shape

    @classmethod
    def alike(cls, rows: Integers, columns: Integers, values: Integers) -> Self:
        """One trial each, all of the same columns."""
        return cls(rows, np.ones_like(rows), np.broadcast_to(columns, values.shape), values)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def applied(self, states: States, which: slice) -> States:
        changed = states[self.row[which]]
        np.put_along_axis(changed, self.columns[which], self.values[which], axis=1)
        return changed


@dataclass(frozen=True, eq=False)
class Flips(Changes):
    neuron: Integers
    circuit: Circuit

    def applied(self, states: States, which: slice) -> States:
        circuit, changed = self.circuit, states[self.row[which]]
        flipped, fired = self.neuron[which, None] == np.arange(circuit.neurons), circuit.fired(changed)
        line, left = circuit.line_of_slot, changed[:, circuit.neurons : circuit.line_columns[-1]]
        just_sent = changed[:, circuit.line_columns[line]] == circuit.latency[line]
        older = np.where(np.diff(line, append=-1) == 0, np.roll(left, -1, axis=1), 0)
        kept = np.where((flipped & fired)[:, circuit.pre[line]] & just_sent, older, left)
        left[:] = stepper.launched(circuit, kept, flipped & ~fired)
        changed[:, : circuit.neurons] = fired ^ flipped
        return changed
