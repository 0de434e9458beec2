"""Which stimuli of each domain are followed, within bounds on memory and time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.settled import UNSETTLED
from reverbnet.protocols.routes.result import Integers
from reverbnet.protocols.sweeps.result import SweepResult

MOST_STIMULI = 5_000_000
MOST_VALUES = 2**25  # integers for one domain: each stimulus has a state, and room in the tree
_TREE_VALUES = 64
_BLOCK = 2**20


class Members(NamedTuple):
    """Sorted by domain, and then by stimulus."""

    stimuli: Integers
    relaxation: NDArray[np.int32]


def fitting(sizes: Integers, width: int) -> int:
    """The most stimuli of one domain that keep within both bounds."""
    ascending = np.sort(sizes)
    even_shares = (MOST_STIMULI - (np.cumsum(ascending) - ascending)) // np.arange(len(sizes), 0, -1)
    return max(2, min([MOST_VALUES // (width + _TREE_VALUES), *even_shares[even_shares < ascending][:1].tolist()]))


def members(sweep: SweepResult, sizes: Integers, followed: Integers, seed: int) -> Members:
    """Where fewer than all are followed, one is drawn from each of so many equal stretches of the domain."""
    domain = np.repeat(np.arange(len(sizes)), followed)
    stretch = np.arange(len(domain)) - (np.cumsum(followed) - followed)[domain]
    low, high = ((stretch + side) * sizes[domain] // followed[domain] for side in (0, 1))
    passed = np.cumsum(sizes) - sizes
    # Ranks count through all settled stimuli, domain by domain.
    ranks = passed[domain] + np.random.default_rng(seed).integers(low, high)
    found = Members(np.empty(len(ranks), dtype=np.int64), np.empty(len(ranks), dtype=np.int32))
    for start in range(0, len(sweep.stimuli), _BLOCK):
        regimes = sweep.regime_of[start : start + _BLOCK]
        counts = np.bincount(regimes.astype(np.int64) - UNSETTLED, minlength=len(sizes) + 1)
        first, last = np.searchsorted(ranks, passed), np.searchsorted(ranks, passed + counts[1:])
        owner = np.repeat(np.arange(len(sizes)), last - first)
        wanted = np.arange(len(owner)) + (last - np.cumsum(last - first))[owner]
        rows = np.argsort(regimes, kind="stable")[np.cumsum(counts)[owner] + ranks[wanted] - passed[owner]]
        found.stimuli[wanted] = start + rows
        found.relaxation[wanted] = sweep.relaxation_ticks[start : start + _BLOCK][rows]
        passed = passed + counts[1:]
    return found
