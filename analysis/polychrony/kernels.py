"""The two inner loops of the detector. Response r is the spikes starts[r]:starts[r + 1] of `neuron` and `tick`."""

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
