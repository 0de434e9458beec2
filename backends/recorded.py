"""From what a simulator recorded to the whole state at every tick.

The simulators record a cell whenever it receives input or fires. In between, its contents only count down, and what a
line holds follows from the recorded spikes of its source.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States
from reverbnet.models.jit import cached_njit

Numbers = NDArray[np.integer[Any]]


class Changes(NamedTuple):
    """Records of one kind of cell, in any order."""

    tick: Numbers
    cell: Numbers  # counting through the cells of this kind, copy after copy
    fired: Numbers | NDArray[np.bool_]
    contents: Sequence[Numbers]  # an array for each slot, as in a state; but a binding neuron's come in any order


class Recording:
    """One simulation: the states before tick 0, and for each kind of cell its neurons and their records."""

    def __init__(
        self, circuit: Circuit, first: States, ticks: int, kinds: Sequence[Numbers], recorded: Sequence[Changes]
    ) -> None:
        self._circuit, self._first = circuit, first
        slots, records = max(len(kind.contents) for kind in recorded), sum(len(kind.tick) for kind in recorded)
        # Each moment's records are a linked list. The table's rows: the next record, neuron, fired, and the slots.
        self._heads = np.full((len(first), ticks), -1, dtype=np.int32)
        self._table = np.zeros((3 + slots, records), dtype=np.int32)
        start = 0
        for neurons, changes in zip(kinds, recorded, strict=True):
            _link(self._heads, self._table, start, changes.tick, changes.cell, neurons)
            for row, values in zip(self._table[2:], (changes.fired, *changes.contents), strict=False):
                row[start : start + len(values)] = values
            start += len(changes.tick)
        outgoing = np.searchsorted(circuit.pre, np.arange(circuit.neurons + 1))
        self._lines = (outgoing, circuit.line_columns, circuit.latency, circuit.single)

    def states(self, start: int, stop: int) -> States:
        """(stop − start, ticks, width), of these copies."""
        circuit, first, heads = self._circuit, self._first[start:stop], self._heads[start:stop]
        trace = np.empty((*heads.shape, circuit.width), dtype=np.int32)
        _fill(trace, first, heads, self._table, self._lines, circuit.cell_columns, circuit.binding)
        return trace


@cached_njit
def _link(heads: Numbers, table: Numbers, start: int, ticks: Numbers, cells: Numbers, neurons: Numbers) -> None:
    for k in range(len(ticks)):
        copy, place = divmod(cells[k], len(neurons))
        table[0, start + k], table[1, start + k] = heads[copy, ticks[k]], neurons[place]
        heads[copy, ticks[k]] = start + k


@cached_njit
def _fill(
    trace: States, first: States, heads: Numbers, table: Numbers, lines: Any, cell_columns: Numbers, binding: Any
) -> None:
    copies, ticks, width = trace.shape
    outgoing, line_columns, latency, single = lines
    voltages = cell_columns[:-1][~binding]

    for copy in range(copies):
        before = first[copy]
        for tick in range(ticks):
            now = trace[copy, tick]
            for column in range(width):
                now[column] = before[column] - (before[column] > 0)
            for column in voltages:
                now[column + 1] = before[column + 1] if before[column] > 1 else 0

            record = heads[copy, tick]
            while record >= 0:
                neuron = table[1, record]
                start = cell_columns[neuron]
                slots = cell_columns[neuron + 1] - start
                if binding[neuron]:
                    _newest_first(now[start : start + slots], table[3:, record])
                else:
                    now[start], now[start + 1] = table[3, record], table[4, record]
                if table[2, record]:
                    now[neuron] = 1
                    for line in range(outgoing[neuron], outgoing[neuron + 1]):
                        newest = line_columns[line]
                        for column in range(line_columns[line + 1] - 1, newest, -1):
                            now[column] = now[column - 1]
                        if not (single[line] and now[newest]):
                            now[newest] = latency[line]
                record = table[0, record]
            before = now


@cached_njit
def _newest_first(slots: Numbers, ticks_left: Numbers) -> None:
    slots[:] = 0
    held = 0
    for left in ticks_left:
        if left > 0 and held < len(slots):
            place = held
            while place and slots[place - 1] < left:
                slots[place] = slots[place - 1]
                place -= 1
            slots[place] = left
            held += 1
