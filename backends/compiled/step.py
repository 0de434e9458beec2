"""Stepping every lane of a tile. This is the only code that depends on the kinds of cell.

Where all cells can skip ticks, each lane keeps its own time and jumps to its next event, an arrival or a trigger.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.cells import Moment
from reverbnet.backends.compiled.lanes import Lanes, load, maximum, minimum, minus, no_lane, store, where
from reverbnet.backends.compiled.layout import Wiring
from reverbnet.backends.compiled.native import Known
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import BOOL, convert, full

ONE_STEP, FIRING, CHECKPOINT = range(3)  # how far skipping lanes go
SKIP, UNTIL, STOPPED = range(3)  # the rows of `control`


class Rows(NamedTuple):
    """Each is (rows, LANES)."""

    clocks: NDArray[Any]  # who has just fired, then the axons, then the cells' narrow variables
    wide: NDArray[np.uint32]
    triggers: NDArray[Any]  # ticks until the trigger, or 0
    control: NDArray[Any]
    ticks: NDArray[np.uint32]  # one row
    scratch: NDArray[Any]


def unrolled(wiring: Wiring) -> Wiring:
    """Makes the step straight code for networks of this shape. Parameters, weights and latencies stay data."""
    plain = ("weight",) if (wiring.inputs["weight"] == 1).all() else ()
    shape = ("index", "first_input", "stop_input", "row", "wide_row", "slots", "code", "first_sum")
    return wiring._replace(
        groups=tuple(
            cells._replace(neurons=Known(cells.neurons, tuple(f for f in shape if f in cells.neurons.dtype.names)))
            for cells in wiring.groups
        ),
        inputs=Known(wiring.inputs, ("row", *plain)),
        axons=Known(wiring.axons, ("neuron", "row", "slots")),
        histories=Known(wiring.histories, ("neuron", "row", "slots")),
    )


@staged
def run(goal: Any, wiring: Wiring, tile: Rows) -> None:
    """Skip to the goal or, where ticks cannot be skipped, take `goal` of them."""
    elapsed = _skip_to(goal, wiring, tile) if wiring.skips else _tick(goal, wiring, tile)
    store(tile.ticks, 0, elapsed)
    for cells in wiring.groups:
        if cells.kind.by_deadlines:
            for position in range(len(cells.neurons)):
                cells.kind.finish(cells.neurons[position], tile)


@staged
def _tick(ticks: Any, wiring: Wiring, tile: Rows) -> Any:
    for tick in range(ticks):
        _step(wiring, tile, full(tile.clocks, 1), tick + 1)
    return ticks


@staged
def _skip_to(goal: Any, wiring: Wiring, tile: Rows) -> Lanes:
    """Each lane first moves on by its SKIP: 0 or more, but not past its next event.

    After ONE_STEP, SKIP has the ticks to that event, or 0 if there is none. Otherwise a lane goes on to its death, or
    is STOPPED at a CHECKPOINT, or at a FIRING at least UNTIL ticks on. A dead lane's state is not to be read.
    """
    skip, until = load(tile.control, SKIP), load(tile.control, UNTIL)
    stopped, elapsed = full(tile.clocks, 0), full(tile.ticks, 0)
    while True:
        elapsed, until = elapsed + convert(skip, elapsed), minus(until, skip)
        arrival, trigger, firing = _step(wiring, tile, skip, elapsed)
        if goal == CHECKPOINT:
            firing = _at_checkpoint(wiring, tile.clocks, skip)
        skip = minimum(arrival, trigger) + 1
        if goal == ONE_STEP:
            break
        stopped = stopped | where(until == 0, firing, 0)
        skip = where(stopped == 0, skip, 0)
        if no_lane(skip != 0):
            break
        if all(cells.kind.foresees for cells in wiring.groups) and no_lane(trigger != -1):  # noqa: SIM102
            if no_lane(_may_fire(wiring, tile) & (skip != 0)):
                elapsed = elapsed + convert(where(skip != 0, _last_arrival(wiring, tile.clocks), 0), elapsed)
                break
    store(tile.control, SKIP, skip)
    store(tile.control, STOPPED, stopped)
    return elapsed


@staged
def _step(wiring: Wiring, tile: Rows, skip: Lanes, elapsed: Any) -> tuple[Lanes, Lanes, Lanes]:
    """Returns the ticks to the next arrival and to the next trigger, each less 1, and 1 where a neuron has fired.

    Taking 1 from a clock turns an idle 0 into the largest value, so that a minimum passes it over.
    """
    clocks, soonest = tile.clocks, full(tile.clocks, -1)
    due = where(skip != 0, skip, -1)
    if any(cells.kind.by_deadlines for cells in wiring.groups):
        store(tile.ticks, 0, elapsed)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            neuron = cells.neurons[position]
            fired, trigger = load(clocks, neuron.index), load(tile.triggers, neuron.index)
            now = Moment(wiring.skips, skip, due, fired == due, trigger == due)
            fires = convert(cells.kind.step(cells, wiring.inputs, neuron, tile, now), clocks)
            store(clocks, neuron.index, fires | minus(fired, skip) if wiring.skips else fires)
            trigger = minus(trigger, skip)
            store(tile.triggers, neuron.index, trigger)
            soonest = minimum(soonest, trigger - 1)
    _record_firings(wiring.histories, clocks)
    arrival, firing = _conduct(wiring.axons, clocks, skip)
    return arrival, soonest, firing


@staged
def _conduct(axons: Any, clocks: Any, skip: Lanes) -> tuple[Lanes, Lanes]:
    """Move the impulses along and launch new ones."""
    soonest, firing = full(clocks, -1), full(clocks, 0)
    for position in range(len(axons)):
        axon = axons[position]
        fired = minimum(load(clocks, axon.neuron), skip)
        firing = firing | fired
        launched = where(fired == 0, 0, full(clocks, axon.latency))
        if axon.slots == 1:
            only = minus(load(clocks, axon.row), skip)
            only = only | where(only == 0, launched, 0)
            store(clocks, axon.row, only)
            soonest = minimum(soonest, only - 1)
        else:
            for row in range(axon.row, axon.row + axon.slots):
                older = minus(load(clocks, row), skip)
                left, launched = maximum(older, launched), where(fired == 0, 0, older)
                store(clocks, row, left)
                soonest = minimum(soonest, left - 1)
    return soonest, firing


@staged
def _record_firings(histories: Any, clocks: Any) -> None:
    for position in range(len(histories)):
        history = histories[position]
        carried, last = load(clocks, history.neuron), history.row + history.slots - 1
        for row in range(history.row, last):
            bits = load(clocks, row)
            store(clocks, row, bits + bits | carried)
            carried = bits >> 8 * clocks.dtype.itemsize - 1
        store(clocks, last, (load(clocks, last) << 1 | carried) & history.mask)


@staged
def _at_checkpoint(wiring: Wiring, clocks: Any, skip: Lanes) -> Lanes:
    """1 where a neuron has just fired while no neuron before it has an impulse under way.

    The state alone decides this, and every cycle has such a state: the firing of its first active neuron.
    """
    reached, busy = full(clocks, 0), full(clocks, 0)
    for position in range(len(wiring.axons)):
        axon = wiring.axons[position]
        reached = reached | where(busy == 0, minimum(load(clocks, axon.neuron), skip), 0)
        busy = busy | load(clocks, axon.row)
    return reached


@staged
def _may_fire(wiring: Wiring, tile: Rows) -> Lanes:
    lively = full(BOOL, False)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            lively = lively | cells.kind.may_fire(wiring.inputs, cells.neurons[position], tile)
    return lively


@staged
def _last_arrival(wiring: Wiring, clocks: Any) -> Lanes:
    last = full(clocks, 0)
    for position in range(len(wiring.axons)):
        last = maximum(last, load(clocks, wiring.axons[position].row))
    return last
