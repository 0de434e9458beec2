"""What following many runs to their end gives, on any backend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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

    def of(self, runs: Any) -> "Settled":
        """Some of the runs, with the cycles' numbers as they are."""
        return self._replace(regime=self.regime[runs], relaxation=self.relaxation[runs])


class Catalogue:
    """Numbers the cycles of successive batches of runs as those of one."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._numbers: dict[bytes, int] = {}
        self._periods: list[int] = []

    def __len__(self) -> int:
        return len(self._periods)

    def add(self, periods: NDArray[np.int64], states: States) -> NDArray[np.int32]:
        """Take in a batch's cycles. Indexing the answer with that batch's regimes gives their numbers here."""
        numbers = [self._numbers.setdefault(state.tobytes(), len(self._numbers) + 1) for state in states]
        known = len(self._periods)
        self._periods += [int(period) for period, number in zip(periods, numbers, strict=True) if number > known]
        return np.array([DEAD, *numbers, UNSETTLED], dtype=np.int32)

    @property
    def periods(self) -> NDArray[np.int64]:
        return np.array(self._periods, dtype=np.int64)

    @property
    def states(self) -> States:
        return np.frombuffer(bytearray().join(self._numbers), dtype=np.int32).reshape(-1, self._width)


def numbered(
    settled: NDArray[np.bool_], relaxation: NDArray[Any], periods: NDArray[np.int64], least: States
) -> Settled:
    """From each run's own ending. A dead run has period 0, and `least` has a row for each settled run that has not."""
    regime = np.where(settled, DEAD, UNSETTLED).astype(np.int32)
    cycling = np.flatnonzero(settled & (periods > 0))
    numbers: dict[bytes, int] = {}
    regime[cycling] = [numbers.setdefault(state.tobytes(), len(numbers) + 1) for state in least]
    firsts = np.unique(regime[cycling], return_index=True)[1]
    return Settled(regime, (relaxation * settled).astype(np.int32), periods[cycling[firsts]], least[firsts])


def joined(batches: Sequence[Settled]) -> Settled:
    if len(batches) == 1:
        return batches[0]
    catalogue = Catalogue(batches[0].states.shape[1])
    regime = np.concatenate([catalogue.add(batch.periods, batch.states)[batch.regime] for batch in batches])
    return Settled(regime, np.concatenate([batch.relaxation for batch in batches]), catalogue.periods, catalogue.states)
