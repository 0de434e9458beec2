"""Disconnected copies of a circuit as flat arrays, which is how Brian2 and NEST take them in bulk."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.recorded import Changes, Recording
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.integer import stepper
from reverbnet.models.integer.group import Group

# What a simulator may take at once, and the most that either takes for each item.
_SIMULATOR_BYTES = 400e6
_CELL_BYTES = 1200
_LINE_BYTES = 200
_RECORDED_NUMBER_BYTES = 20
_BLOCK_BYTES = 2**21  # of states, which then stay in the processor's cache while they are searched


class Cells(NamedTuple):
    """The neurons of one kind, copy after copy."""

    group: Group
    trigger: NDArray[np.int32]  # for each cell
    fired: NDArray[np.bool_]
    contents: NDArray[np.int32]  # (cells, slots), as a state has them


class Lines(NamedTuple):
    """The lines from one kind of cell to one kind, copy after copy. Cells are numbered within their kind."""

    source: int  # an index into `Copies.cells`
    target: int
    pre: NDArray[np.int32]
    post: NDArray[np.int32]
    latency: NDArray[np.int64]
    weight: NDArray[np.float64]
    single: NDArray[np.bool_]
    left: NDArray[np.int32]  # ticks until its newest impulse arrives, or 0


class Arrivals(NamedTuple):
    """The impulses that are on their way to one kind of cell at the start, by tick."""

    tick: NDArray[np.int32]
    cell: NDArray[np.int64]
    weight: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Copies:
    circuit: Circuit
    states: States
    triggers: Triggers

    @cached_property
    def cells(self) -> list[Cells]:
        return [self._cells_of(group) for group in self.circuit.groups]

    def lines(self) -> Iterator[Lines]:
        circuit, count = self.circuit, len(self.states)
        for (source, senders), (target, receivers) in product(enumerate(self.cells), repeat=2):
            chosen = np.flatnonzero(
                np.isin(circuit.pre, senders.group.neurons) & np.isin(circuit.post, receivers.group.neurons)
            )
            if len(chosen):
                yield Lines(
                    source,
                    target,
                    self._in_every_copy(senders, circuit.pre[chosen]),
                    self._in_every_copy(receivers, circuit.post[chosen]),
                    np.tile(circuit.latency[chosen], count),
                    np.tile(circuit.weight[chosen], count),
                    np.tile(circuit.single[chosen], count),
                    self.states[:, circuit.line_columns[chosen]].ravel(),
                )

    def arrivals(self, cells: Cells) -> Arrivals:
        circuit, line_of_slot = self.circuit, self.circuit.line_of_slot
        slots = np.flatnonzero(np.isin(circuit.post[line_of_slot], cells.group.neurons))
        left = self.states[:, circuit.neurons + slots]
        copy, slot = np.nonzero(left)
        by_tick = np.argsort(left[copy, slot].astype(np.uint16), kind="stable")  # 16 bits make it a radix sort
        copy, slot = copy[by_tick], slot[by_tick]
        line = line_of_slot[slots[slot]]
        cell = copy * len(cells.group.neurons) + np.searchsorted(cells.group.neurons, circuit.post)[line]
        return Arrivals(left[copy, slot] - 1, cell, circuit.weight[line])

    def _cells_of(self, group: Group) -> Cells:
        trigger, fired = self.triggers[:, group.neurons].ravel(), self.states[:, group.neurons].ravel() != 0
        contents = self.circuit.contents(self.states, group)
        return Cells(group, trigger, fired, contents.reshape(len(fired), contents.shape[-1]))

    def _in_every_copy(self, cells: Cells, neurons: NDArray[np.int64]) -> NDArray[np.int32]:
        firsts = np.arange(len(self.states), dtype=np.int32) * len(cells.group.neurons)
        return (firsts[:, None] + np.searchsorted(cells.group.neurons, neurons).astype(np.int32)).ravel()


@dataclass(frozen=True)
class Trace:
    """Traces copies on one simulator. `record` runs them for so many ticks, and gives each kind of cell's records.

    Copy c starts from `states[c]`, the end of tick −1, and has `triggers[c]`. Without states it starts at
    tick 0, on which nothing integrates.
    """

    record: Callable[[Copies, int], list[Changes]]

    def __call__(self, circuit: Circuit, states: States | None, triggers: Triggers, ticks: int) -> States:
        """(copies, ticks, width): each copy's state at the end of each tick."""
        trace = later = np.empty((len(triggers), ticks, circuit.width), dtype=np.int32)
        if states is None and circuit.passive:
            states = circuit.at_rest(len(triggers))
        elif states is None:
            states, triggers = stepper.begin(circuit, triggers)
            trace[:, :1], later = states[:, None], trace[:, 1:]
        for copies, block in self.blocks(circuit, states, triggers, later.shape[1]):
            later[copies] = block
        return trace

    def blocks(
        self, circuit: Circuit, states: States, triggers: Triggers, ticks: int
    ) -> Iterator[tuple[slice, States]]:
        """The same in bounded memory, a few copies at a time. Copies 2k and 2k + 1 are always in one block."""
        if not (len(states) and ticks):
            return
        states, triggers = np.ascontiguousarray(states, dtype=np.int32), np.asarray(triggers, dtype=np.int32)
        simulations = math.ceil(len(states) * _bytes_per_copy(circuit, ticks) / _SIMULATOR_BYTES)
        simulated, expanded = _even(len(states) / simulations), _even(_BLOCK_BYTES / (4 * circuit.width * ticks))
        for first in range(0, len(states), simulated):
            copies = Copies(circuit, states[first : first + simulated], triggers[first : first + simulated])
            recording = Recording(circuit, copies.states, ticks, self.record(copies, ticks))
            for start in range(0, len(copies.states), expanded):
                block = recording.states(start, min(start + expanded, len(copies.states)))
                yield slice(first + start, first + start + len(block)), block
            del recording


def _even(count: float) -> int:
    return 2 * math.ceil(count / 2)


def _bytes_per_copy(circuit: Circuit, ticks: int) -> float:
    arrivals_per_tick = np.where(circuit.single, 1 / circuit.latency, 0.5).sum()
    changes = (
        min(arrivals_per_tick, circuit.neurons) if circuit.passive else circuit.neurons
    ) * ticks + circuit.neurons
    numbers = (np.diff(circuit.cell_columns).max() + 2) * (changes + circuit.neurons) + 3 * circuit.width
    return float(_CELL_BYTES * circuit.neurons + _LINE_BYTES * circuit.lines + _RECORDED_NUMBER_BYTES * numbers)
