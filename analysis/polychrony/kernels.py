"""The inner loops of the detector. Response r is the spikes starts[r]:starts[r + 1] of `neuron` and `tick`."""

from typing import Any

import numpy as np

from reverbnet.models.jit import cached_njit


@cached_njit
def aligned_counts(
    neuron: np.ndarray, tick: np.ndarray, starts: np.ndarray, neurons: int, max_shift: int
) -> np.ndarray:
    """Counts (neurons, ticks) of the responses, each added at the shift under which the counts so far sum highest.

    Of equally good shifts the smallest wins, and the negative one before the positive.
    """
    counts = np.zeros((neurons, 0), np.int32)
    origin: Any = 0  # the tick of column 0
    for r in range(len(starts) - 1):
        cells, ticks = neuron[starts[r] : starts[r + 1]], tick[starts[r] : starts[r + 1]]
        if len(cells) == 0:
            continue
        first, last, width = np.int64(ticks.min()), np.int64(ticks.max()), counts.shape[1]
        if width == 0:
            origin = first

        sums = np.zeros(width + last - first, np.int64)  # sums[i] belongs to the shift origin - last + i
        for k in range(len(cells)):
            row, under = counts[cells[k]], sums[last - ticks[k] :]
            for column in range(width):
                under[column] += row[column]
        shift: Any = 0
        best = 0
        for i in range(len(sums)):
            tried = origin - last + i
            if abs(tried) <= max_shift and (sums[i] > best or (sums[i] == best and abs(tried) < abs(shift))):
                shift, best = tried, sums[i]

        left, right = max(0, origin - first - shift), max(0, last + shift + 1 - origin - width)
        if left or right:
            wider = np.zeros((neurons, left + width + right), np.int32)
            wider[:, left : left + width] = counts
            counts, origin = wider, origin - left
        for k in range(len(cells)):
            counts[cells[k], ticks[k] + shift - origin] += 1
    return counts


@cached_njit
def realigned_counts(
    neuron: np.ndarray, tick: np.ndarray, starts: np.ndarray, counts: np.ndarray, max_shift: int, passes: int
) -> np.ndarray:
    """Add the responses into empty counts (neurons, ticks) that close to a ring, and return their shifts.

    In each pass every response is taken out, and put back where the squared counts of the others sum highest.
    """
    width = counts.shape[1]
    squares = np.zeros((counts.shape[0], 2 * width), np.float32)  # twice round, so that no loop has to wrap
    shifts = np.zeros(len(starts) - 1, np.int64)
    for turn in range(passes):
        for r in range(len(shifts)):
            cells, ticks = neuron[starts[r] : starts[r + 1]], tick[starts[r] : starts[r + 1]]
            for change in (-1, 1):
                if change == 1:
                    sums = np.zeros(width, np.float32)
                    for k in range(len(cells)):
                        row = squares[cells[k], ticks[k] :]
                        for shift in range(width):
                            sums[shift] += row[shift]
                    sums[min(max_shift, width) + 1 : max(width - max_shift, 0)] = -1
                    shifts[r] = sums.argmax()
                for k in range(len(cells) if turn or change == 1 else 0):
                    cell, column = cells[k], (ticks[k] + shifts[r]) % width
                    counts[cell, column] += change
                    squares[cell, column] = squares[cell, column + width] = counts[cell, column] ** 2
    return shifts


@cached_njit
def best_overlaps(
    neuron: np.ndarray,
    tick: np.ndarray,
    starts: np.ndarray,
    slot_starts: np.ndarray,
    slots: np.ndarray,
    span: int,
    overlaps: np.ndarray,
) -> None:
    """Fill overlaps (responses, groups) with each group's largest overlap over all shifts.

    Every spike casts one vote in a table (shifts, groups) for each group member on its neuron. The members on neuron n
    are slots[slot_starts[n]:slot_starts[n + 1]], each as (span - its tick) * groups + its group.
    """
    groups = overlaps.shape[1]
    for r in range(len(starts) - 1):
        cells, ticks = neuron[starts[r] : starts[r + 1]], tick[starts[r] : starts[r + 1]]
        if len(cells) == 0:
            continue
        first = np.int64(ticks.min())
        shifts = np.int64(ticks.max()) - first + span + 1
        votes = np.zeros(shifts * groups, overlaps.dtype)
        for k in range(len(cells)):
            # Unsigned indices spare Numba the test for negative ones.
            row = np.uint64((ticks[k] - first) * groups)
            for member in range(slot_starts[cells[k]], slot_starts[cells[k] + 1]):
                votes[row + slots[member]] += 1
        best = overlaps[r]
        for shift in range(shifts):
            at_shift = votes[shift * groups :]
            for group in range(groups):
                best[group] = max(best[group], at_shift[group])
