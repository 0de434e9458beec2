"""The cycles that one kernel has met, under numbers that hold for all of its runs."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import stages
from reverbnet.backends.compiled.lanes import load_at, no_lane, store_at
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.native import Fixed, stage
from reverbnet.backends.compiled.stages import Integers
from reverbnet.backends.compiled.staging import tiles_of
from reverbnet.backends.compiled.target import LANES
from reverbnet.models.circuit import States
from reverbnet.models.settled import DEAD, UNSETTLED, Settled

_TALLY = np.dtype([(name, "i8") for name in ("number", "first", "count")])


class Regimes:
    """Threads may share them."""

    def __init__(self, width: int) -> None:
        self._width, self._lock = width, threading.Lock()
        self._numbers: dict[bytes, int] = {}
        self._cycles: list[tuple[bytes, int]] = []

    def __len__(self) -> int:
        return len(self._cycles)

    def identify(self, workspace: Fixed, on_cycle: Records) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The number and the period of the cycle through each of these states. One without a spike is DEAD."""
        periods, spiking, numbers = np.zeros((3, len(on_cycle)), np.int64)
        least = np.full((len(on_cycle), self._width), np.iinfo(np.int32).max, dtype=np.int32)
        stages.go_round(workspace, on_cycle, periods, spiking, least)
        with self._lock:
            for cycle in np.flatnonzero(spiking).tolist():
                if (state := least[cycle].tobytes()) not in self._numbers:
                    self._cycles.append((state, int(periods[cycle])))
                    self._numbers[state] = len(self._cycles)
                numbers[cycle] = self._numbers[state]
        return numbers, periods

    def states(self, numbers: Any) -> States:
        states = bytearray().join(self._cycles[number - 1][0] for number in numbers)
        return np.frombuffer(states, np.int32).reshape(-1, self._width)

    def settled(self, regime: Integers, relaxation: Integers) -> Settled:
        """`regime` is renumbered in place, in the order of each cycle's first run."""
        tally = np.zeros(len(self) + 1 - UNSETTLED, _TALLY)
        tally["number"][:2] = UNSETTLED, DEAD
        order = np.empty(len(self), np.int32)
        numbers = order[: _renumber(regime, tally, order)]
        periods = np.array([self._cycles[number - 1][1] for number in numbers.tolist()], np.int64)
        settled = Counted(regime, relaxation, periods, self.states(numbers.tolist()))
        met = tally[numbers - UNSETTLED]
        settled.census = met["first"], np.append(tally["count"][:2], met["count"])
        return settled


class Counted(Settled):
    """`census` has each cycle's first run, and the counts of the unsettled, the dead and then each cycle."""

    census: tuple[NDArray[np.int64], NDArray[np.int64]]


@stage
def _renumber(regime: Integers, tally: Any, order: Integers) -> Any:
    met = 0
    for first, count in tiles_of(0, len(regime)):
        leader, alike = tally[regime[first] - UNSETTLED], False
        if count == LANES:  # neighbours mostly share their regime
            alike = (leader.count != 0) & no_lane(load_at(regime, first) != regime[first])
        if alike:
            leader.count += LANES
            store_at(regime, first, leader.number)
        else:
            for run in range(first, first + count):
                entry = tally[regime[run] - UNSETTLED]
                if (entry.count == 0) & (regime[run] > DEAD):
                    order[met], entry.number, entry.first, met = regime[run], met + 1, run, met + 1
                entry.count += 1
                regime[run] = entry.number
    return met
