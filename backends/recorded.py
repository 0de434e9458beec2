"""From what a simulator recorded to the whole state at every tick.

The simulators record a cell whenever it receives input or fires. In between, its contents only count down, and what a
line holds follows from the recorded spikes of its source.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.jit import compiled
from reverbnet.models.circuit import Circuit, States

Numbers = NDArray[np.integer[Any]]


class Changes(NamedTuple):
    """Records of one kind of cell, in any order."""

    tick: Numbers
    cell: Numbers  # counting through the cells of this kind, copy after copy
    fired: Numbers | NDArray[np.bool_]
    contents: Sequence[Numbers]  # an array for each slot, as in a state; but a binding neuron's come in any order


def fill_states(
    trace: States, circuit: Circuit, first: States, recorded: Sequence[tuple[NDArray[np.int64], Changes]]
) -> None:
    """Fill (copies, ticks, width), given the states before tick 0 and each kind's neurons with their records."""
    table = np.zeros(
        (3 + max(len(changes.contents) for _, changes in recorded), sum(len(changes.tick) for _, changes in recorded)),
        dtype=np.int32,
    )
    start = 0
    for neurons, changes in recorded:
        copy = changes.cell // len(neurons)
        neuron = neurons[changes.cell - copy * len(neurons)]
        rows = (copy * trace.shape[1] + changes.tick, neuron, changes.fired, *changes.contents)
        for row, values in zip(table, rows, strict=False):
            row[start : start + len(values)] = values
        start += len(changes.tick)
    outgoing = np.searchsorted(circuit.pre, np.arange(circuit.neurons + 1))
    lines = (outgoing, circuit.line_columns, circuit.latency, circuit.single)
    _fill(trace, first, table, lines, circuit.cell_columns, circuit.binding)


@compiled
def _fill(trace: States, first: States, table: Numbers, lines: Any, cell_columns: Numbers, binding: Any) -> None:
    copies, ticks, width = trace.shape
    outgoing, line_columns, latency, single = lines
    # Each moment's records, as a linked list.
    head, following = np.full(copies * ticks, -1, np.int32), np.empty(table.shape[1], np.int32)
    for record in range(table.shape[1]):
        following[record], head[table[0, record]] = head[table[0, record]], record
    voltages = cell_columns[:-1][~binding]

    for copy in range(copies):
        before = first[copy]
        for tick in range(ticks):
            now = trace[copy, tick]
            for column in range(width):
                now[column] = before[column] - (before[column] > 0)
            for column in voltages:
                now[column + 1] = before[column + 1] if before[column] > 1 else 0

            record = head[copy * ticks + tick]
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
                record = following[record]
            before = now


@compiled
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
