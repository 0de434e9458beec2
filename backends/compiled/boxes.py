"""A box of stimuli is a range of ticks for each neuron. Its runs are never listed in full."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from reverbnet.backends.compiled.layout import Layout
from reverbnet.backends.compiled.target import LANES
from reverbnet.backends.compiled.tiles import Runs

Box = Sequence[range]

BRANCHES = range(4, 1025)  # of a fork that is worth its trunk, and leaves a batch enough lanes
_FEWEST_TILES = 4


def runs_of(layout: Layout, box: Box, counting: Sequence[int], listed: dict[int, Any]) -> Runs:
    """The neurons that are `counting` do so in that order, and the last is the fork, if that pays.

    Just before the last, those that are `listed` go through their ticks together.
    """
    digits = [{neuron: np.array(box[neuron])} for neuron in counting]
    digits[-1:-1] = [listed] if listed else []
    lengths = [len(next(iter(digit.values()))) for digit in digits]
    fork = box[counting[-1]] if counting else range(0)
    forks = len(fork) in BRANCHES and fork.stop > 1 and math.prod(lengths[:-1]) >= _FEWEST_TILES * LANES
    count = math.prod(lengths[: len(lengths) - forks])
    clocks = np.empty((len(box), count + LANES), layout.clock)
    for neuron in set(range(len(box))).difference(*digits[: len(digits) - forks]):
        clocks[neuron] = box[neuron].start + 1
    for place, digit in enumerate(digits[: len(digits) - forks]):
        for neuron, ticks in digit.items():
            _repeat(clocks[neuron], np.repeat((ticks + 1).astype(clocks.dtype), math.prod(lengths[:place])))
    forking = (counting[-1], fork.start, len(fork)) if forks else ()
    return Runs(layout.records(None), clocks, count, *forking)


def _repeat(row: Any, pattern: Any) -> None:
    """By doubling, since NumPy copies a short pattern one repeat at a time."""
    done = len(pattern)
    row[:done] = pattern
    while done < len(row):
        row[done : 2 * done] = row[: min(done, len(row) - done)]
        done *= 2
