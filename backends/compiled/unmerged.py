"""Long runs that do not merge would fill any graph. They are followed apart, by Brent's method, in fixed memory."""

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import tiles
from reverbnet.backends.compiled.jit import stage
from reverbnet.backends.compiled.lanes import LANES
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.stages import Integers, Workspace, fill_in_order

NO_END = -1  # a period; that of a dead run is 0
_FIRST_ORBIT = 256  # ticks


def find_periods(workspace: Workspace, records: Records, limit: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The period of each state with a firing, and the ticks that it was followed for: to its death, if it died.

    `records` are moved on, and end on their cycles.
    """
    periods, elapsed = np.full(len(records), NO_END), np.zeros(len(records), np.int64)
    # A run that settles is on its cycle at the limit, and comes round within the limit again.
    lengths = [_FIRST_ORBIT]
    while sum(lengths) < limit:
        lengths.append(min(sum(lengths), limit - sum(lengths)))
    for length in [*lengths, limit]:
        going = np.flatnonzero(periods == NO_END)
        moved, (ticks, endings) = records[going], np.empty((2, len(going)), np.int32)
        _orbit(workspace, moved, length, ticks, endings)
        records[going], elapsed[going] = moved, elapsed[going] + ticks
        periods[going] = np.select([endings == tiles.RETURNED, endings == tiles.DIED], [ticks, 0], NO_END)
    return periods, elapsed


@stage
def _orbit(workspace: Workspace, records: Records, length: int, ticks: Integers, endings: Integers) -> None:
    tile = workspace.tile
    for first in range(0, len(records), LANES):
        count = fill_in_order(workspace, records, workspace.no_triggers, first, len(records))
        tiles.fill(workspace.other, records, workspace.no_triggers, workspace.runs[:count])
        tiles.run_orbit(workspace.wiring, tile, workspace.other, length, workspace.alive)
        tiles.pack(tile)
        for lane in range(count):
            ticks[first + lane], endings[first + lane] = tile.ticks[0, lane], workspace.alive[lane]
            for word in range(len(tile.words)):
                records[first + lane, word] = tile.words[word, lane]


@stage
def time_entries(
    workspace: Workspace,
    starts: Records,
    triggers: Integers,
    runs: Integers,
    periods: NDArray[np.int64],
    relaxation: Integers,
) -> None:
    """Repeat these runs, each beside a copy that is one period ahead, until the two meet."""
    for first in range(0, len(runs), LANES):
        these = runs[first : first + LANES]
        tiles.fill(workspace.tile, starts, triggers, these)
        tiles.fill(workspace.other, starts, triggers, these)
        for lane in range(len(these)):
            workspace.other.ticks[0, lane] += periods[first + lane]
        tiles.run_to_meeting(workspace.wiring, workspace.tile, workspace.other)
        for lane in range(len(these)):
            relaxation[these[lane]] = workspace.tile.ticks[0, lane]
