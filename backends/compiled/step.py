"""Running every lane of a tile. This is the only code that depends on the kinds of cell."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import axons, windows
from reverbnet.backends.compiled.cells import Moment
from reverbnet.backends.compiled.lanes import (
    Lanes,
    exchange,
    fence,
    greatest,
    load,
    maximum,
    minus,
    no_lane,
    store,
    where,
)
from reverbnet.backends.compiled.layout import Wiring
from reverbnet.backends.compiled.native import Known
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import full

_SHAPE = ("index", "first_input", "stop_input", "first_axon", "stop_axon", "row", "wide_row", "slots")


class Rows(NamedTuple):
    """Each but the last is (rows, LANES)."""

    clocks: NDArray[Any]  # who has just fired, then the axons, then the cells' narrow variables
    wide: NDArray[np.uint32]
    triggers: NDArray[Any]  # ticks until the trigger, or 0
    control: NDArray[Any]  # one row, into and out of `windows.run`
    ticks: NDArray[np.uint32]  # one row: the same, and meanwhile the time at which a window begins
    scratch: NDArray[Any]  # a cell's own
    firings: NDArray[Any]  # a window's: each neuron's last, and then any earlier ones
    earlier: NDArray[np.int64]  # for each neuron, where its rows of earlier firings end


def unrolled(wiring: Wiring) -> Wiring:
    """Makes the step straight code for networks of this shape.

    Parameters stay data. So do weights, unless all are ±1, and latencies, unless all are 1.
    """
    inputs = wiring.inputs
    synchronous = len(wiring.histories) and (wiring.histories["latency"] == 1).all() and not len(wiring.axons)
    last, due = (("mask",), ("mask", "due")) if synchronous else ((), ())
    weight = ("weight",) if (abs(inputs["weight"]) == 1).all() else ()
    return wiring._replace(
        groups=tuple(
            cells._replace(neurons=Known(cells.neurons, tuple(f for f in _SHAPE if f in cells.neurons.dtype.names)))
            for cells in wiring.groups
        ),
        inputs=Known(inputs, ("row", *due, *weight)),
        axons=Known(wiring.axons, ("neuron", "row", "slots")),
        histories=Known(wiring.histories, ("neuron", "row", "slots", *last)),
    )


@staged
def run(goal: Any, wiring: Wiring, tile: Rows) -> None:
    """Run to one of the goals of `windows.run` or, where ticks cannot be skipped, for `goal` of them."""
    store(tile.ticks, 0, windows.run(goal, wiring, tile) if wiring.skips else _run_ticks(goal, wiring, tile))
    for cells in wiring.groups:
        if cells.kind.by_deadlines:
            for position in range(len(cells.neurons)):
                cells.kind.finish(cells.neurons[position], tile)


@staged
def _run_ticks(ticks: Any, wiring: Wiring, tile: Rows) -> Lanes:
    """Returns the last tick on which each lane changed, if its cells tell of that, or else `ticks`."""
    latest, changed_at = full(tile.clocks, 0), full(tile.ticks, 0)
    for index in range(len(tile.triggers)):
        latest = maximum(latest, load(tile.triggers, index))
    last_trigger = greatest(latest)
    for tick in range(ticks):
        if any(cells.kind.by_deadlines for cells in wiring.groups):
            store(tile.ticks, 0, tick)
        changed = _tick(wiring, tile) | (not wiring.finds_rest)
        changed_at = where(changed, full(changed_at, tick + 1), changed_at)
        if tick < last_trigger:
            for index in range(len(tile.triggers)):
                store(tile.triggers, index, minus(load(tile.triggers, index), 1))
        elif no_lane(changed):
            break
    return changed_at


@staged
def _tick(wiring: Wiring, tile: Rows) -> Lanes:
    """Returns where anything has changed, if the wiring `finds_rest`."""
    clocks, one, changed = tile.clocks, full(tile.clocks, 1), full(tile.clocks, 0)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            fence()
            neuron, changes = cells.neurons[position], list[Lanes]()
            fired = load(clocks, neuron.index)
            now = Moment(False, one, fired != 0, load(tile.triggers, neuron.index) == 1, changes)
            changed = changed | exchange(clocks, neuron.index, cells.kind.step(cells, wiring.inputs, neuron, tile, now))
            cells.kind.age(neuron, tile, one)
            for bits in changes * wiring.finds_rest:
                changed = changed | bits
    for position in range(len(wiring.histories)):
        changed = changed | axons.remember(wiring.histories[position], clocks)
    for position in range(len(wiring.axons)):
        axon = wiring.axons[position]
        before = load(clocks, axon.row)
        axons.launch(axon, clocks, load(clocks, axon.neuron), one)
        changed = changed | before ^ load(clocks, axon.row)
    return changed != 0
