"""Searches in windows of traced states, (runs, ticks, width).

Moment 0 is the state before a window, and moment k is its row k − 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States
from reverbnet.models.jit import cached_njit

Numbers = NDArray[np.integer[Any]]

NONE = -1


@cached_njit
def endings(
    windows: States, before: States, zero: Numbers, marked: int, moving: int, marks: States
) -> tuple[Numbers, Numbers]:
    """Each run's period, 0 if it is dead, and the moment at which it died or entered its cycle; NONE where unseen.

    A run counts from the moment `zero`, and is dead when its first `moving` columns, if there are any, are 0. Its row
    of `marks` is its state at the moment `marked`; if the window holds the whole cycle, the least state of that
    replaces it.
    """
    periods, entries = np.full(len(windows), NONE), np.full(len(windows), NONE)
    last = windows.shape[1]
    silence = np.zeros(moving, np.int32)
    for run in range(len(windows)):
        window, first = windows[run], max(zero[run], 0)
        if first > last:
            continue
        if moving and _order(silence, window[-1]) == 0:
            entry = first
            while _order(silence, window[entry - 1] if entry else before[run]):
                entry += 1
            periods[run], entries[run] = 0, entry
            continue

        earlier = last - 1
        while earlier >= first and _order(window[-1], window[earlier - 1] if earlier else before[run]):
            earlier -= 1
        if earlier >= first:
            period, entry = last - earlier, first
            while _order(window[entry + period - 1], window[entry - 1] if entry else before[run]):
                entry += 1
            periods[run], entries[run] = period, entry if entry or zero[run] == 0 else NONE
            _lower(marks[run], window[earlier:], True)
        elif marked >= zero[run]:
            for moment in range(max(marked, 0) + 1, last + 1):
                if _order(marks[run], window[moment - 1]) == 0:
                    periods[run] = moment - marked
                    break
    return periods, entries


@cached_njit
def silent(windows: States, periods: Numbers, neurons: int) -> NDArray[np.bool_]:
    """Whether a run has a period, and nothing fires in so many of its window's last rows."""
    quiet, unfired = periods > 0, np.zeros(neurons, np.int32)
    for run in range(len(windows)):
        row = max(windows.shape[1] - periods[run], 0)
        while quiet[run] and row < windows.shape[1]:
            quiet[run] = _order(unfired, windows[run, row]) == 0
            row += 1
    return quiet


@cached_njit
def least(windows: States, states: States) -> States:
    """Each run's row of `states`, lowered to the lexicographically least of it and its window."""
    for run in range(len(windows)):
        _lower(states[run], windows[run], False)
    return states


@cached_njit
def meetings(windows: States) -> Numbers:
    """For each pair of consecutive runs, the first moment after 0 at which the two are equal, or NONE."""
    moments = np.full(len(windows) // 2, NONE)
    for pair in range(len(moments)):
        for row in range(windows.shape[1]):
            if _order(windows[2 * pair, row], windows[2 * pair + 1, row]) == 0:
                moments[pair] = row + 1
                break
    return moments


@cached_njit
def _lower(state: States, window: States, afresh: bool) -> None:
    for row in range(len(window)):
        if (afresh and row == 0) or _order(window[row], state) < 0:
            for column in range(len(state)):
                state[column] = window[row, column]


@cached_njit
def _order(state: States, other: States) -> int:
    """Negative, 0 or positive as `state` comes before, equals or comes after the start of `other`."""
    for column in range(len(state)):
        if state[column] != other[column]:
            return -1 if state[column] < other[column] else 1
    return 0
