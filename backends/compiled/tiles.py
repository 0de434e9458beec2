"""Filling a tile, running it, and reading its states."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.jit import inlined, part
from reverbnet.backends.compiled.lanes import (
    LANES,
    Lanes,
    any_lane,
    convert,
    full,
    load,
    maximum,
    minimum,
    store,
    where,
)
from reverbnet.backends.compiled.layout import Records, Tile, Wiring
from reverbnet.backends.compiled.step import step

NO_LEAD = -1
DIED, WENT_ON, RETURNED = range(3)  # how an orbit ends


@part
def fill(tile: Tile, starts: Records, triggers: Any, runs: Any) -> None:
    """Put these runs in the first lanes, and leave in `tile.ticks` how long each takes to reach its last trigger.

    `triggers` is (neurons, all runs). It is empty if there are none, as `starts` is if all runs start from rest.
    """
    for row in range(len(tile.words)):
        store(tile.words, row, 0)
    if len(starts):
        for lane, run in enumerate(runs):
            for row in range(len(tile.words)):
                tile.words[row, lane] = starts[np.uint64(run), row]
    _unpack(tile.volts, tile.words[_unpack(tile.clocks, tile.words) :])

    last = full(tile.triggers, 0)
    for neuron in range(len(tile.triggers)):
        store(tile.triggers, neuron, 0)
        if not triggers.size:
            continue
        if len(runs) == LANES and runs[-1] - runs[0] == LANES - 1:  # runs rise, so these are neighbours
            store(tile.triggers, neuron, convert(load(triggers[neuron, runs[0] :], 0) + 1, last))
        else:
            for lane, run in enumerate(runs):
                tile.triggers[neuron, lane] = triggers[neuron, run] + 1
        last = maximum(last, load(tile.triggers, neuron))
    store(tile.ticks, 0, convert(last, np.uint32))


@part
def pack(tile: Tile) -> None:
    _pack(tile.volts, tile.words[_pack(tile.clocks, tile.words) :])


@inlined
def _pack(rows: Any, words: Any) -> int:
    per_word, count = 8 // rows.itemsize, 0
    for first in range(0, len(rows), per_word):
        word = full(words, 0)
        for row in range(min(first + per_word, len(rows)) - 1, first - 1, -1):
            word = word << 8 * rows.itemsize | convert(load(rows, row), words)
        store(words, count, word)
        count += 1
    return count


@inlined
def _unpack(rows: Any, words: Any) -> int:
    per_word, count = 8 // rows.itemsize, 0
    for first in range(0, len(rows), per_word):
        word = load(words, count)
        for row in range(first, min(first + per_word, len(rows))):
            store(rows, row, convert(word, rows))
            word = word >> 8 * rows.itemsize
        count += 1
    return count


@inlined
def column(wiring: Wiring, tile: Tile, lane: int, index: int) -> int:
    """One number of a lane's state, as `Circuit` lays states out."""
    row = wiring.rows[index]
    return int(tile.clocks[np.uint64(row), lane] if row >= 0 else tile.volts[np.uint64(~row), lane])


@part
def run_leg(wiring: Wiring, tile: Tile, lead: int, arrived: NDArray[np.uint8]) -> bool:
    """Run each lane to its death or else to a firing at least `lead` ticks after its last trigger.

    With NO_LEAD the firing must be a checkpoint.
    Leaves the ticks since the last trigger in `tile.ticks`, and returns whether any lane is alive.
    """
    start = load(tile.ticks, 0)
    earliest, elapsed = start + lead, full(start, 0)
    skip = stopped = full(tile.clocks, 0)
    while True:
        skip, firing, checkpoint = step(wiring, tile, skip)
        stopped = stopped | (checkpoint if lead == NO_LEAD else where(elapsed >= earliest, firing, 0))
        skip = where(stopped != 0, 0, skip)
        if not any_lane(skip != 0):
            break
        elapsed = elapsed + convert(skip, elapsed)
    store(tile.ticks, 0, elapsed - start)
    store(arrived, 0, convert(stopped, arrived))
    return any_lane(stopped != 0)


@part
def advance(wiring: Wiring, tile: Tile, skip: Lanes) -> Lanes:
    """`step`, compiled once for all callers outside the hottest loop."""
    return step(wiring, tile, skip)[0]


@part
def run_orbit(wiring: Wiring, tile: Tile, start: Tile, length: int, endings: NDArray[np.uint8]) -> None:
    """Run each lane until it dies, is back at its state in `start`, or has a firing at least `length` ticks on.

    Leaves the ticks that this took in `tile.ticks`.
    """
    ending, elapsed = full(tile.clocks, DIED), full(tile.ticks, 0)
    skip = advance(wiring, tile, full(tile.clocks, 0))
    while any_lane(skip != 0):
        next_event, elapsed = advance(wiring, tile, skip), elapsed + convert(skip, elapsed)
        firing = full(skip, 0)
        for neuron in range(len(wiring.neurons)):
            firing = firing | load(tile.clocks, neuron)
        stoppable = (skip != 0) & (firing != 0)
        ending = where(stoppable & (elapsed >= length), WENT_ON, ending)
        returned = _alike(tile.volts, start.volts, _alike(tile.clocks, start.clocks, stoppable))
        ending = where(returned, RETURNED, ending)
        skip = where(ending != DIED, 0, next_event)
    store(tile.ticks, 0, elapsed)
    store(endings, 0, convert(ending, endings))


@inlined
def _alike(rows: Any, others: Any, among: Lanes) -> Lanes:
    for row in range(len(rows)):
        if not any_lane(among):
            break
        among = among & (load(rows, row) == load(others, row))
    return among


@inlined
def no_further_than(next_event: Lanes, ticks: Lanes) -> Lanes:
    """The longest skip that passes neither."""
    longest = minimum(next_event - 1, -3) + 1
    return convert(minimum(convert(longest, ticks), ticks), next_event)


@part
def run_for(wiring: Wiring, tile: Tile) -> Lanes:
    """Run each lane for its `tile.ticks`, and return the ticks from there to its next event."""
    left = load(tile.ticks, 0)
    next_event = advance(wiring, tile, full(tile.clocks, 0))
    while any_lane(left != 0):
        skip = no_further_than(next_event, left)
        next_event = advance(wiring, tile, skip)
        left = left - convert(skip, left)
    return next_event


@part
def run_to_meeting(wiring: Wiring, tile: Tile, other: Tile) -> None:
    """Run both tiles for their `ticks`, then on together. Leaves in `tile.ticks` how long each pair took to meet."""
    events = run_for(wiring, tile), run_for(wiring, other)
    elapsed = full(tile.ticks, 0)
    while True:
        apart = _ticks_until_differences_expire(tile, other)
        if not any_lane(apart != 0):
            break
        skip = minimum(no_further_than(events[0], apart), no_further_than(events[1], apart))
        events = advance(wiring, tile, skip), advance(wiring, other, skip)
        elapsed = elapsed + convert(skip, elapsed)
    store(tile.ticks, 0, elapsed)


@inlined
def _ticks_until_differences_expire(tile: Tile, other: Tile) -> Lanes:
    """Between events clocks only run down, so two states can become equal no sooner than this. It is 0 if they are."""
    longest = full(tile.clocks, 0)
    for row in range(len(tile.clocks)):
        ours, theirs = load(tile.clocks, row), load(other.clocks, row)
        longest = where(ours != theirs, maximum(longest, maximum(ours, theirs)), longest)
    ticks = convert(longest, np.uint32)
    for row in range(0, len(tile.volts), 2):
        to_rest, their_rest = load(tile.volts, row), load(other.volts, row)
        differ = (to_rest != their_rest) | (load(tile.volts, row + 1) != load(other.volts, row + 1))
        ticks = where(differ, maximum(ticks, maximum(to_rest, their_rest)), ticks)
    return ticks
