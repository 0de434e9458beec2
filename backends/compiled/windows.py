"""Running a tile whose cells do nothing between events: arrivals and triggers.

Each lane keeps its own time, and moves on a window at a time. A window ends before anything that fires within it can
arrive, so each neuron goes through its own events there, without waiting for those of the others. Times count from
the window's start, and the largest value of a clock stands for never: taking 1 from an idle 0 gives that.
"""

from typing import Any

from reverbnet.backends.compiled import axons
from reverbnet.backends.compiled.cells import Cells, Moment
from reverbnet.backends.compiled.lanes import (
    Lanes,
    any_lane,
    fence,
    load,
    maximum,
    minimum,
    minus,
    no_lane,
    plus,
    store,
    where,
)
from reverbnet.backends.compiled.layout import Wiring
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import BOOL, convert, full

TICKS, FIRING, CHECKPOINT = range(3)  # goals
NEVER = -1


@staged
def run(goal: Any, wiring: Wiring, tile: Any) -> Lanes:
    """Run each lane for its `tile.ticks`, or else to its death or the goal, and return how long that took.

    The goal is a CHECKPOINT, or a fixed time after the first FIRING that is at least `tile.control` ticks on. That row
    is left as 1 where the lane is alive. A dead lane's state is not to be read.
    """
    clocks, elapsed, alive = tile.clocks, full(tile.ticks, 0), full(BOOL, True)
    allowed, until, stop = load(tile.ticks, 0), load(tile.control, 0), full(clocks, NEVER)
    reach = where(goal == CHECKPOINT, 1, wiring.reach)
    while True:
        fence()
        soonest, last_arrival, last_trigger = _pending(wiring, tile)
        length, dying = minimum(plus(soonest, reach), wiring.headroom), full(clocks, 0)
        if goal == TICKS:
            length = convert(minimum(convert(length, elapsed), allowed - elapsed), length)
        else:
            last = maximum(last_arrival, last_trigger)
            spent = alive & (last == 0)
            if all(cells.kind.foresees for cells in wiring.groups) and any_lane(last_trigger == 0):
                spent = alive & (last_trigger == 0) & ~_may_fire(wiring, tile)
            alive, dying = alive & ~spent, where(spent, last, 0)
            length = where(alive, minimum(minimum(length, last), stop), 0)
        if any(cells.kind.by_deadlines for cells in wiring.groups):
            store(tile.ticks, 0, elapsed)
        elapsed = elapsed + convert(length | dying, elapsed)
        if no_lane(length != 0):
            break
        firing = _window(wiring, tile, length, maximum(until, 1))
        if goal == CHECKPOINT:
            stop = where(_at_checkpoint(wiring, clocks, length), 0, stop)
        else:
            stop = minimum(stop, plus(firing, reach - 1))
            stop, until = where(stop == NEVER, stop, stop - length), minus(until, length)
    store(tile.control, 0, convert(alive, clocks))
    return elapsed


@staged
def _pending(wiring: Wiring, tile: Any) -> tuple[Lanes, Lanes, Lanes]:
    """The ticks to the next event less 1, to the last arrival, and to the last trigger."""
    soonest, last_arrival, last_trigger = full(tile.clocks, NEVER), full(tile.clocks, 0), full(tile.clocks, 0)
    for position in range(len(wiring.axons)):
        axon = wiring.axons[position]
        last_arrival = maximum(last_arrival, load(tile.clocks, axon.row))
        for row in range(axon.row, axon.row + axon.slots):
            soonest = minimum(soonest, load(tile.clocks, row) - 1)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            trigger = load(tile.triggers, cells.neurons[position].index)
            soonest, last_trigger = minimum(soonest, trigger - 1), maximum(last_trigger, trigger)
    return soonest, last_arrival, last_trigger


@staged
def _window(wiring: Wiring, tile: Any, length: Lanes, earliest: Lanes) -> Lanes:
    """Returns the time of a firing from `earliest` on, mostly of the first, or NEVER."""
    clocks, rows, wait = tile.clocks, len(tile.triggers), full(tile.clocks, NEVER)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            neuron = cells.neurons[position]
            if cells.kind.obeys_triggers:
                rows = _follow(cells, wiring.inputs, neuron, tile, length, rows)
            tile.earlier[neuron.index] = rows
            store(tile.triggers, neuron.index, minus(load(tile.triggers, neuron.index), length))
    row, end = len(tile.triggers), where(length == 0, NEVER, length)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            neuron = cells.neurons[position]
            while row < tile.earlier[neuron.index]:
                for at in range(neuron.first_axon, neuron.stop_axon):
                    axons.launch(wiring.axons[at], clocks, load(tile.firings, row), 0)
                row = row + 1
            fired_at = load(tile.firings, neuron.index) if cells.kind.obeys_triggers else full(clocks, 0)
            for at in range(neuron.first_axon, neuron.stop_axon):
                axons.launch(wiring.axons[at], clocks, fired_at, length)
            store(clocks, neuron.index, convert(fired_at == end, clocks) | minus(load(clocks, neuron.index), length))
            wait = minimum(wait, fired_at - earliest)
    return plus(wait, earliest)


@staged
def _follow(cells: Cells, inputs: Any, neuron: Any, tile: Any, length: Lanes, row: Any) -> Any:
    """Take one neuron through its events. Its earlier firings go in the rows from `row` on; returns where they end."""
    clocks, trigger = tile.clocks, load(tile.triggers, neuron.index)
    trigger, fired_at = where(trigger == 0, NEVER, trigger), full(clocks, 0)
    heard_from = load(clocks, neuron.index) + 1  # it is deaf on the tick after firing
    while True:
        wait = full(clocks, NEVER)
        for position in range(neuron.first_input, neuron.stop_input):
            wait = minimum(wait, load(clocks, inputs[position].row) - heard_from)
        time = minimum(plus(wait, heard_from), trigger)
        within = time <= length
        if no_lane(within):
            break
        triggered, time = within & (time == trigger), where(within, time, NEVER)
        fires = cells.kind.step(cells, inputs, neuron, tile, Moment(True, time, None, triggered))
        if any_lane(fires & (fired_at != 0)):
            store(tile.firings, row, where(fires, fired_at, 0))
            row = row + 1
        fired_at, trigger = maximum(fired_at, where(fires, time, 0)), where(triggered, NEVER, trigger)
        heard_from = plus(time, 1) + convert(fires, time)
    store(tile.firings, neuron.index, fired_at)
    cells.kind.age(neuron, tile, length)
    return row


@staged
def _at_checkpoint(wiring: Wiring, clocks: Any, length: Lanes) -> Lanes:
    """Where a neuron has just fired while no neuron before it has an impulse under way.

    The state alone decides this, and every cycle has such a state: the firing of its first active neuron.
    """
    reached, busy = full(clocks, 0), full(clocks, 0)
    for position in range(len(wiring.axons)):
        axon = wiring.axons[position]
        reached = reached | where(busy == 0, load(clocks, axon.neuron), 0)
        busy = busy | load(clocks, axon.row)
    return minimum(reached, length) != 0


@staged
def _may_fire(wiring: Wiring, tile: Any) -> Lanes:
    lively = full(BOOL, False)
    for cells in wiring.groups:
        for position in range(len(cells.neurons)):
            lively = lively | cells.kind.may_fire(wiring.inputs, cells.neurons[position], tile)
    return lively
