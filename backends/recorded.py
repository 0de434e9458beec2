"""From what a simulator recorded to the whole state at every tick.

The simulators record a cell whenever it fires or its rules change its state. In between only its countdowns run, and
what a line holds follows from the recorded spikes of its source.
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
    contents: Sequence[Numbers]  # an array for each slot, as in a state


class Recording:
    """One simulation: the states before tick 0, and the records of each of the circuit's groups."""

    def __init__(self, circuit: Circuit, first: States, ticks: int, recorded: Sequence[Changes]) -> None:
        self._circuit, self._first = circuit, first
        slots, records = max(len(kind.contents) for kind in recorded), sum(len(kind.tick) for kind in recorded)
        # Each moment's records are a linked list. The table's rows: the next record, neuron, fired, and the slots.
        self._heads = np.full((len(first), ticks), -1, dtype=np.int32)
        self._table = np.zeros((3 + slots, records), dtype=np.int32)
        start = 0
        for group, changes in zip(circuit.groups, recorded, strict=True):
            _link(self._heads, self._table, start, changes.tick, changes.cell, group.neurons)
            for row, values in zip(self._table[2:], (changes.fired, *changes.contents), strict=False):
                row[start : start + len(values)] = values
            start += len(changes.tick)
        outgoing = np.searchsorted(circuit.pre, np.arange(circuit.neurons + 1))
        self._lines = (outgoing, circuit.line_columns, circuit.latency, circuit.single)
        self._cells = (circuit.cell_columns, *_countdowns(circuit))

    def states(self, start: int, stop: int) -> States:
        """(stop − start, ticks, width), of these copies."""
        circuit, first, heads = self._circuit, self._first[start:stop], self._heads[start:stop]
        trace = np.empty((*heads.shape, circuit.width), dtype=np.int32)
        _fill(trace, first, heads, self._table, self._lines, self._cells)
        return trace


def _countdowns(circuit: Circuit) -> tuple[NDArray[np.bool_], Numbers]:
    """Which columns count down, and rows of a column and the countdown that it ends with."""
    counts_down = np.ones(circuit.width, bool)
    endings: list[NDArray[Any]] = [np.empty((0, 2), np.int64)]
    for group in circuit.groups:
        for k, variable in enumerate(group.rules.variables):
            firsts = circuit.cell_columns[group.neurons[k < group.widths]]
            counts_down[firsts + k] = variable.countdown
            if variable.ends_with is not None:
                endings.append(firsts[:, None] + [k, variable.ends_with])
    return counts_down, np.concatenate(endings)


@cached_njit
def _link(heads: Numbers, table: Numbers, start: int, ticks: Numbers, cells: Numbers, neurons: Numbers) -> None:
    for k in range(len(ticks)):
        copy, place = divmod(cells[k], len(neurons))
        table[0, start + k], table[1, start + k] = heads[copy, ticks[k]], neurons[place]
        heads[copy, ticks[k]] = start + k


@cached_njit
def _fill(trace: States, first: States, heads: Numbers, table: Numbers, lines: Any, cells: Any) -> None:
    copies, ticks, width = trace.shape
    outgoing, line_columns, latency, single = lines
    cell_columns, counts_down, endings = cells

    for copy in range(copies):
        before = first[copy]
        for tick in range(ticks):
            now = trace[copy, tick]
            for column in range(width):
                now[column] = before[column] - (counts_down[column] & (before[column] > 0))
            for pair in range(len(endings)):
                column = endings[pair, 0]
                now[column] = before[column] if before[endings[pair, 1]] > 1 else 0

            record = heads[copy, tick]
            while record >= 0:
                neuron = table[1, record]
                start = cell_columns[neuron]
                for slot in range(cell_columns[neuron + 1] - start):
                    now[start + slot] = table[3 + slot, record]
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
