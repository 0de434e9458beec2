"""What following many runs to their end gives, on any backend."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States

DEAD = 0
UNSETTLED = -1


class Settled(NamedTuple):
    """Cycles are numbered from 1 in the order of their first run, and known by their lexicographically least state.

    A run is unsettled if, `limit` ticks after its last trigger, it has neither died nor repeated a state.
    """

    regime: NDArray[np.int32]  # (runs,): DEAD, UNSETTLED or a cycle's number
    relaxation: NDArray[np.int32]  # (runs,): ticks from the last trigger to death or the cycle; 0 if unsettled
    periods: NDArray[np.int64]  # (cycles,)
    states: States  # (cycles, width)
