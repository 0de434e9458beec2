"""Long runs that do not merge would fill any graph. They are followed apart, by Brent's method, in fixed memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import tiles
from reverbnet.backends.compiled.graph import ENDLESS
from reverbnet.backends.compiled.lanes import any_lane, first_lanes, load, store, where
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.native import Fixed, stage
from reverbnet.backends.compiled.stages import Integers, Workspace, put_in_order
from reverbnet.backends.compiled.staging import lanes_of, tiles_of
from reverbnet.backends.compiled.tiles import Runs
from reverbnet.backends.compiled.values import convert, full

_FIRST_ORBIT = 256  # ticks


def find_periods(workspace: Fixed, records: Records, limit: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The period of each node's state, or 0 if it dies, and the ticks that it was followed for: to its death, if so.

    `records` are moved on, and end on their cycles.
    """
    periods, elapsed = np.full(len(records), ENDLESS), np.zeros(len(records), np.int64)
    # A run that settles is on its cycle at the limit, and comes round within the limit again.
    lengths = [_FIRST_ORBIT]
    while sum(lengths) < limit:
        lengths.append(min(sum(lengths), limit - sum(lengths)))
    for length in [*lengths, limit]:
        going = np.flatnonzero(periods == ENDLESS)
        moved, found, ticks = records[going], periods[going], np.empty(len(going), np.int32)
        _orbit(workspace, moved, length, found, ticks)
        records[going], periods[going], elapsed[going] = moved, found, elapsed[going] + ticks
    return periods, elapsed


@stage
def _orbit(workspace: Workspace, records: Records, length: int, periods: Any, ticks: Integers) -> None:
    """Run each state until it dies or returns, or for `length` ticks and, if lanes skip, on to a firing."""
    tile, start = workspace.tile, workspace.other
    for first, count in tiles_of(0, len(records)):
        put_in_order(workspace, tile, records, first, count)
        tiles.copy(tile, start, True)
        going, elapsed = first_lanes(count), full(tile.ticks, 0)
        while any_lane(going):
            step = where(going, tiles.next_event(workspace.packing, tile), 0) if tile.skips else 1
            tiles.advance(tile, step)
            elapsed = elapsed + where(going, full(elapsed, step), 0)
            stoppable = going & tiles.firing(tile) if tile.skips else going
            returned, died = tiles.alike(tile, start, stoppable), going & (step == 0)
            store(workspace.offsets, 0, where(died, 0, elapsed))
            for lane in lanes_of(returned | died):
                periods[first + lane] = workspace.offsets[lane]
            going = going & ~(returned | died | stoppable & (elapsed >= length))
        tiles.pack(workspace.packing, tile)
        store(workspace.offsets, 0, elapsed)
        for lane in range(count):
            ticks[first + lane] = workspace.offsets[lane]
            for word in range(len(tile.words)):
                records[first + lane, word] = tile.words[word, lane]


@stage
def time_entries(workspace: Workspace, runs: Runs, chosen: Any, periods: Any, relaxation: Integers) -> None:
    """Repeat these runs, each beside a copy that is one period ahead, until the two meet."""
    tile, other = workspace.tile, workspace.other
    for first, count in tiles_of(0, len(chosen)):
        store(workspace.offsets, 0, 0)
        for lane in range(count):
            workspace.chosen[lane], workspace.offsets[lane] = chosen[first + lane], periods[first + lane]
        tiles.fill(workspace.packing, tile, runs, workspace.chosen, count)
        tiles.copy(tile, other, True)
        start = convert(tiles.last_trigger(tile), tile.ticks)
        tiles.run_for(tile, workspace.spare, start)
        tiles.run_for(other, workspace.spare, start + load(workspace.offsets, 0))
        store(workspace.offsets, 0, tiles.run_to_meeting(workspace.packing, tile, other, first_lanes(count)))
        for lane in range(count):
            relaxation[chosen[first + lane]] = workspace.offsets[lane]
