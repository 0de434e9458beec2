"""The cycles that one kernel has met, under numbers that hold for all of its runs."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import stages
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.native import Fixed, stage
from reverbnet.backends.compiled.stages import Integers
from reverbnet.models.circuit import States
from reverbnet.models.settled import DEAD, Settled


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
        renumbered, order = np.zeros((2, len(self) + 1), np.int32)
        numbers = order[: _renumber(regime, renumbered, order)].tolist()
        periods = np.array([self._cycles[number - 1][1] for number in numbers], np.int64)
        return Settled(regime, relaxation, periods, self.states(numbers))


@stage
def _renumber(regime: Integers, renumbered: Integers, order: Integers) -> Any:
    count = 0
    for run in range(len(regime)):
        number = regime[run]
        if number > DEAD:
            if renumbered[number] == 0:
                order[count], renumbered[number], count = number, count + 1, count + 1
            regime[run] = renumbered[number]
    return count
