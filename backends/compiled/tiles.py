"""Filling a tile, running it, and reading its states."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from reverbnet.backends.compiled import step, windows
from reverbnet.backends.compiled.lanes import (
    Lanes,
    any_lane,
    greatest,
    invoke,
    load,
    load_at,
    maximum,
    minimum,
    minus,
    no_lane,
    plus,
    store,
    where,
)
from reverbnet.backends.compiled.layout import CLOCK, NEWEST, SIGNED, WORD, Layout, Packing, Records
from reverbnet.backends.compiled.native import Fixed, prepared
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.target import LANES
from reverbnet.backends.compiled.values import BOOL, INT, convert, full


class Tile(NamedTuple):
    """`step.Rows`, and the call that steps them."""

    skips: bool
    clocks: NDArray[Any]
    words: NDArray[np.uint32]  # the clocks as last packed, and then the wide rows
    packed: int  # how many of the words are clocks
    triggers: NDArray[Any]
    control: NDArray[Any]
    ticks: NDArray[np.uint32]
    call: NDArray[np.int64]

    @classmethod
    def of(cls, layout: Layout, wiring: Fixed, rows: step.Rows, words: NDArray[np.uint32]) -> Self:
        call = prepared(step.run, 0, wiring, rows)
        return cls(layout.skips, rows.clocks, words, len(words) - len(rows.wide), *rows[2:5], call)


class Runs(NamedTuple):
    """Run `branch * count + k` is run k, with the neuron `fork` triggered on the tick `first + branch`."""

    starts: Records  # empty if all start from rest
    triggers: NDArray[Any]  # (neurons, count + LANES): the tick plus 1, or 0; empty if there are none
    count: int  # type: ignore[assignment]
    fork: int = -1
    first: int = 0
    branches: int = 1


def rows_of(layout: Layout) -> tuple[step.Rows, NDArray[np.uint32]]:
    words, clock = _aligned(layout.words, np.uint32), layout.clock
    clocks, triggers = _aligned(len(layout.packing.rows), clock), _aligned(layout.circuit.neurons, clock)
    wide, scratch = words[len(layout.packing.bounds) - 1 :], _aligned(layout.fan_in // 8 + 3, clock)
    firings = _aligned(len(triggers) * (layout.wiring.reach + 1), clock)
    control, ticks, earlier = _aligned(1, clock), _aligned(1, np.uint32), np.zeros(len(triggers), np.int64)
    return step.Rows(clocks, wide, triggers, control, ticks, scratch, firings, earlier), words


def _aligned(rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """(rows, LANES) zeros that start on a cache line."""
    size = rows * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(rows, LANES)


@staged
def set_triggers(tile: Tile, runs: Runs, first: Any) -> None:
    """Those of the runs from `first` on, without the fork's."""
    for neuron in range(len(tile.triggers)):
        store(tile.triggers, neuron, 0)
    for neuron in range(len(runs.triggers)):
        store(tile.triggers, neuron, load_at(runs.triggers[neuron], first))


@staged
def fill(packing: Packing, tile: Tile, runs: Runs, chosen: Any, count: Any) -> None:
    """Put these runs in the first lanes."""
    for neuron in range(len(tile.triggers)):
        store(tile.triggers, neuron, 0)
    for lane in range(where(len(runs.triggers) != 0, count, 0)):
        branch = chosen[lane] // runs.count
        for neuron in range(len(runs.triggers)):
            tile.triggers[neuron, lane] = runs.triggers[neuron, chosen[lane] - branch * runs.count]
        if runs.fork >= 0:
            tile.triggers[runs.fork, lane] = runs.first + branch + 1
    begin(packing, tile, runs, chosen, count)


@staged
def begin(packing: Packing, tile: Tile, runs: Runs, chosen: Any, count: Any) -> None:
    """Give the lanes, whose triggers are set, their states: the runs' own, or those at the end of tick 0."""
    if len(runs.starts) != 0:
        put(packing, tile, runs.starts, chosen, count)
    else:
        for row in range(len(tile.clocks)):
            triggered = load(tile.triggers, packing.rows[row].neuron) == 1
            store(tile.clocks, row, where(triggered, full(tile.clocks, packing.rows[row].opening), 0))
        for row in range(len(packing.wide)):
            triggered = load(tile.triggers, packing.wide[row].neuron) == 1
            store(tile.words, tile.packed + row, where(triggered, full(tile.words, packing.wide[row].opening), 0))
        for neuron in range(len(tile.triggers)):
            store(tile.triggers, neuron, minus(load(tile.triggers, neuron), 1))


@staged
def put(packing: Packing, tile: Tile, records: Records, chosen: Any, count: Any) -> None:
    for word in range(len(tile.words)):
        store(tile.words, word, 0)
    for lane in range(count):
        for word in range(len(tile.words)):
            tile.words[word, lane] = records[chosen[lane], word]
    for word in range(tile.packed):
        for row in range(packing.bounds[word], packing.bounds[word + 1]):
            place = packing.rows[row]
            store(tile.clocks, row, convert(load(tile.words, word) >> place.shift, tile.clocks) & (1 << place.bits) - 1)


@staged
def pack(packing: Packing, tile: Tile) -> None:
    for word in range(tile.packed):
        packed = full(tile.words, 0)
        for row in range(packing.bounds[word], packing.bounds[word + 1]):
            packed = packed | convert(load(tile.clocks, row), packed) << packing.rows[row].shift
        store(tile.words, word, packed)


@staged
def copy(source: Tile, target: Tile, lanes: Any) -> None:
    for row in range(len(source.clocks)):
        store(target.clocks, row, where(lanes, load(source.clocks, row), load(target.clocks, row)))
    for row in range(source.packed, len(source.words)):
        store(target.words, row, where(lanes, load(source.words, row), load(target.words, row)))
    for row in range(len(source.triggers)):
        store(target.triggers, row, where(lanes, load(source.triggers, row), load(target.triggers, row)))


@staged
def alike(tile: Tile, other: Tile, among: Lanes) -> Lanes:
    differences, wide = full(tile.clocks, 0), full(tile.words, 0)
    for row in range(len(tile.clocks)):
        differences = differences | load(tile.clocks, row) ^ load(other.clocks, row)
    among = among & (differences == 0)
    if any_lane(among):
        for row in range(tile.packed, len(tile.words)):
            wide = wide | load(tile.words, row) ^ load(other.words, row)
    return among & (wide == 0)


@staged
def firing(tile: Tile) -> Lanes:
    fired = full(tile.clocks, 0)
    for neuron in range(len(tile.triggers)):
        fired = fired | load(tile.clocks, neuron)
    return fired != 0


@staged
def last_trigger(tile: Tile) -> Lanes:
    last = full(tile.triggers, 0)
    for neuron in range(len(tile.triggers)):
        last = maximum(last, load(tile.triggers, neuron))
    return last


@staged
def column(packing: Packing, tile: Tile, lane: Any, index: Any, age: Any) -> tuple[Any, Any]:
    """One number of a lane's state. Columns are read in order, and `age` passes on how much of a history has been."""
    place, value, bits = packing.columns[index], 0, 8 * tile.clocks.dtype.itemsize
    if place.kind == CLOCK:
        value = tile.clocks[place.row, lane]
    elif place.kind == SIGNED:
        value = convert(convert(tile.clocks[place.row, lane], np.int8), INT)
    elif place.kind == WORD:
        value = convert(convert(tile.words[tile.packed + place.row, lane], np.int32), INT)
    else:
        age = where(place.kind == NEWEST, 0, age)
        while (value == 0) & (age < place.latency):
            value = (tile.clocks[place.row + age // bits, lane] >> (age & bits - 1) & 1) * (place.latency - age)
            age = age + 1
    return value, age


def _run(tile: Tile, goal: Any) -> None:
    tile.call[1] = goal
    invoke(tile.call)


def advance(tile: Tile, ticks: Any) -> None:
    """Unless lanes skip, all go on for the same ticks."""
    store(tile.ticks, 0, ticks)
    _run(tile, windows.TICKS if tile.skips else ticks)


@staged
def next_event(packing: Packing, tile: Tile) -> Lanes:
    """The ticks to the next arrival, or 0 if there is none."""
    soonest = full(tile.clocks, windows.NEVER)
    for row in range(len(tile.triggers), packing.moving):
        soonest = minimum(soonest, load(tile.clocks, row) - 1)
    return convert(soonest + 1, tile.ticks)


def run_leg(tile: Tile, lead: Any, goal: int) -> tuple[Lanes, Lanes]:
    """Run to at least `lead` ticks after the last trigger and, if lanes skip, on to the goal or to death.

    Returns the ticks since that trigger, less any that were spent on a fixed point, and where the run is alive.
    """
    start = last_trigger(tile)
    store(tile.control, 0, plus(start, minimum(lead, np.iinfo(start.dtype).max)))
    _run(tile, goal if tile.skips else greatest(start) + lead)
    alive = load(tile.control, 0) != 0 if tile.skips else full(BOOL, True)
    return minus(load(tile.ticks, 0), convert(start, tile.ticks)), alive


@staged
def run_for(tile: Tile, spare: Tile, ticks: Lanes) -> None:
    """Run each lane for its own ticks."""
    if tile.skips:
        advance(tile, ticks)
        return
    done, waiting = 0, full(BOOL, True)
    while any_lane(waiting):  # all lanes must go on, so each is set aside as it arrives
        soonest = np.iinfo(np.uint32).max - greatest(where(waiting, ticks ^ -1, 0))
        advance(tile, soonest - done)
        copy(tile, spare, ticks == soonest)
        done, waiting = soonest, ticks > soonest
    copy(spare, tile, True)


@staged
def run_to_meeting(packing: Packing, tile: Tile, other: Tile, apart: Lanes) -> Lanes:
    """Run both tiles on together, and return how long each pair of lanes took to meet."""
    elapsed = full(tile.ticks, 0)
    while True:
        ticks = _ticks_until_differences_expire(tile, other) if tile.skips else 1
        apart = apart & (ticks != 0 if tile.skips else ~alike(tile, other, apart))
        if no_lane(apart):
            break
        if tile.skips:
            ticks = minimum(minimum(next_event(packing, tile) - 1, next_event(packing, other) - 1), ticks - 1) + 1
            ticks = where(apart, ticks, 0)
        advance(tile, ticks)
        advance(other, ticks)
        elapsed = elapsed + where(apart, full(elapsed, ticks), 0)
    return elapsed


@staged
def _ticks_until_differences_expire(tile: Tile, other: Tile) -> Lanes:
    """Between events clocks only run down, so two states can become equal no sooner than this. It is 0 if they are.

    Wide rows come in pairs here: a countdown, and a value that ends with it.
    """
    longest = full(tile.clocks, 0)
    for row in range(len(tile.clocks)):
        ours, theirs = load(tile.clocks, row), load(other.clocks, row)
        longest = maximum(longest, where(ours == theirs, 0, maximum(ours, theirs)))
    ticks = convert(longest, tile.ticks)
    for row in range(tile.packed, len(tile.words), 2):
        to_rest, their_rest = load(tile.words, row), load(other.words, row)
        differ = (to_rest != their_rest) | (load(tile.words, row + 1) != load(other.words, row + 1))
        ticks = maximum(ticks, where(differ, maximum(to_rest, their_rest), 0))
    return ticks
