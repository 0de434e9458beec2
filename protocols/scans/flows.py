"""Where the stimuli of one sweep's regimes go in another. Both are read a part at a time."""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.protocols.sweeps.result import SweepResult

Flows = NDArray[np.int64]  # a row for each pair of ends: the first, the second, and the stimuli that have both

_PART = 2**20


def flows(first: SweepResult, second: SweepResult) -> Flows | None:
    """Over the stimuli that the two share, the largest flow first; None if they share none that we can name."""
    parts = _shared(first, second)
    if parts is None:
        return None
    counts: Counter[int] = Counter()
    ends = len(second.regimes) + 2
    for before, after in parts:
        # Neighbouring stimuli mostly share their fate, so counting stretches is the quicker way.
        starts = np.flatnonzero(np.concatenate([[True], (before[1:] != before[:-1]) | (after[1:] != after[:-1])]))
        pairs, lengths = (before[starts] + np.int64(1)) * ends + after[starts] + 1, np.diff(starts, append=len(before))
        if pairs.max() < _PART:
            totals = np.bincount(pairs, lengths)
            totals = totals[found := np.flatnonzero(totals)]
        else:
            found, places = np.unique(pairs, return_inverse=True)
            totals = np.bincount(places, lengths)
        counts.update(dict(zip(found.tolist(), totals.astype(np.int64).tolist(), strict=True)))
    pairs, totals = np.array(sorted(counts.items()), dtype=np.int64).T
    return np.column_stack([pairs // ends - 1, pairs % ends - 1, totals])[np.argsort(-totals, kind="stable")]


def _shared(first: SweepResult, second: SweepResult) -> Iterator[tuple[Any, Any]] | None:
    one, other = first.stimuli, second.stimuli
    if one.neurons != other.neurons:
        return None
    if first.parameters["stimuli"] == second.parameters["stimuli"] and first.seed == second.seed:
        before, after = first.regime_of, second.regime_of
        return ((before[at : at + _PART], after[at : at + _PART]) for at in range(0, len(one), _PART))
    if one.kind == other.kind == "all":
        window = min(one.window, other.window)
        free = max(digits for digits in range(one.neurons) if max(one.window, other.window) ** digits <= _PART)
        return zip(_within(first, window, free), _within(second, window, free), strict=True)
    return None


def _within(sweep: SweepResult, window: int, free: int) -> Iterator[Any]:
    """The ends of the stimuli that fit in a shorter window, in parts in which so many neurons run through it."""
    own, ends = sweep.stimuli.window, sweep.regime_of
    for fixed in product(range(window), repeat=sweep.stimuli.neurons - 1 - free):
        start = sum(tick * own**digit for digit, tick in enumerate(reversed(fixed), free))
        yield ends[start : start + own**free].reshape((own,) * free)[(slice(window),) * free].ravel()
