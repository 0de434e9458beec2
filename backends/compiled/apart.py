"""Long runs that do not merge would fill any graph. They are followed apart, by Brent's method, in fixed memory."""

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import tiles
from reverbnet.backends.compiled.jit import stage
from reverbnet.backends.compiled.lanes import LANES
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.stages import Bench, Integers, fill_in_order

NO_END = -1  # a period; that of a dead run is 0
_FIRST_ORBIT = 256  # ticks


def find_periods(bench: Bench, records: Records, limit: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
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
        _orbit(bench, moved, length, ticks, endings)
        records[going], elapsed[going] = moved, elapsed[going] + ticks
        periods[going] = np.select([endings == tiles.RETURNED, endings == tiles.DIED], [ticks, 0], NO_END)
    return periods, elapsed


@stage
def _orbit(bench: Bench, records: Records, length: int, ticks: Integers, endings: Integers) -> None:
    tile = bench.tile
    for first in range(0, len(records), LANES):
        count = fill_in_order(bench, records, bench.no_triggers, first, len(records))
        tiles.fill(bench.other, records, bench.no_triggers, bench.runs[:count])
        tiles.run_orbit(bench.wiring, tile, bench.other, length, bench.alive)
        tiles.pack(tile)
        for lane in range(count):
            ticks[first + lane], endings[first + lane] = tile.ticks[0, lane], bench.alive[lane]
            for word in range(len(tile.words)):
                records[first + lane, word] = tile.words[word, lane]


@stage
def time_entries(
    bench: Bench, starts: Records, triggers: Integers, runs: Integers, periods: NDArray[np.int64], relaxation: Integers
) -> None:
    """Repeat these runs, each beside a copy that is one period ahead, until the two meet."""
    for first in range(0, len(runs), LANES):
        these = runs[first : first + LANES]
        tiles.fill(bench.tile, starts, triggers, these)
        tiles.fill(bench.other, starts, triggers, these)
        for lane in range(len(these)):
            bench.other.ticks[0, lane] += periods[first + lane]
        tiles.run_to_meeting(bench.wiring, bench.tile, bench.other)
        for lane in range(len(these)):
            relaxation[these[lane]] = bench.tile.ticks[0, lane]
