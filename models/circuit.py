"""A network of integer cells as plain arrays, and the layout of its state. All three backends run this."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models.voltage import VoltageCode

States = NDArray[np.int32]  # (..., width)
Triggers = NDArray[np.int32]  # (stimuli, neurons): the tick at which each neuron is made to fire, or −1


@dataclass(frozen=True, eq=False)
class Circuit:
    """Lines are sorted by source, target, latency and weight.

    A state is a row of integers that describes the end of a tick, and is all zeros at rest. Its columns are:

    1. for each neuron, whether it fired on this tick;
    2. for each line, the ticks until each of its impulses arrives, newest first;
    3. for each binding neuron, the ticks until each impulse is forgotten, newest first (`memory` + 1 on arrival);
       for each integer LIF, the ticks until rest (`VoltageCode.rest` − n), then i.
    """

    dt: float
    binding: NDArray[np.bool_]  # for each neuron; the others are integer LIFs
    threshold: NDArray[np.float64]  # impulses or mV
    tau: NDArray[np.float64]  # ms
    pre: NDArray[np.int64]  # for each line
    post: NDArray[np.int64]
    latency: NDArray[np.int64]  # ticks
    weight: NDArray[np.float64]  # through `exact_weights`
    single: NDArray[np.bool_]  # whether it holds one impulse only

    @property
    def neurons(self) -> int:
        return len(self.binding)

    @property
    def lines(self) -> int:
        return len(self.pre)

    @cached_property
    def memory(self) -> NDArray[np.int64]:
        """For each binding neuron, how many ticks after its arrival an impulse still counts."""
        return np.where(self.binding, np.rint(self.tau / self.dt), 0).astype(np.int64)

    def code(self, neuron: int) -> VoltageCode:
        return VoltageCode(float(self.threshold[neuron]), float(self.tau[neuron]), self.dt)

    @cached_property
    def line_columns(self) -> NDArray[np.int64]:
        """Line k has the columns from `line_columns[k]` up to `line_columns[k + 1]`."""
        # A neuron fires on every second tick at most, and once more when triggered.
        slots = np.where(self.single, 1, self.latency // 2 + 1)
        return np.cumsum([self.neurons, *slots])

    @cached_property
    def cell_columns(self) -> NDArray[np.int64]:
        """Neuron j's contents have the columns from `cell_columns[j]` up to `cell_columns[j + 1]`."""
        slots = np.where(self.binding, self.threshold - 1, 2).astype(np.int64)
        return np.cumsum([self.line_columns[-1], *slots])

    @property
    def width(self) -> int:
        return int(self.cell_columns[-1])

    def at_rest(self, copies: int) -> States:
        return np.zeros((copies, self.width), dtype=np.int32)

    def fired(self, states: States) -> NDArray[np.bool_]:
        """(..., neurons)"""
        return states[..., : self.neurons] != 0

    def dead(self, states: States) -> NDArray[np.bool_]:
        """Whether no line holds an impulse and no neuron has just fired."""
        return np.asarray(~states[..., : self.line_columns[-1]].any(axis=-1))

    def voltage(self, states: States, neuron: int) -> NDArray[np.float64]:
        code, column = self.code(neuron), self.cell_columns[neuron]
        return code.decode(code.rest - states[..., column], states[..., column + 1])

    def with_voltage(self, states: States, neuron: int, millivolts: ArrayLike) -> States:
        code, column = self.code(neuron), self.cell_columns[neuron]
        n, i = code.encode(millivolts)
        changed = states.copy()
        changed[..., column], changed[..., column + 1] = code.rest - n, i
        return changed

    def to_json(self) -> dict[str, Any]:
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        types = {"binding": bool, "single": bool, "pre": np.int64, "post": np.int64, "latency": np.int64}
        arrays = {name: np.array(stored[name], dtype=types.get(name, np.float64)) for name in stored if name != "dt"}
        return cls(dt=stored["dt"], **arrays)
