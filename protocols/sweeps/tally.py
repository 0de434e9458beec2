"""Counting a sweep's chunks into regimes, in the order of their stimuli."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.errors import ValidationError
from reverbnet.models.settled import Catalogue, Settled
from reverbnet.protocols.storage.writer import Store

MAX_REGIMES = 1_000_000
MAX_REGIME_VALUES = 2**26  # the integers of all regimes' states


class Chunk(NamedTuple):
    """What a worker sends back. Regimes have the chunk's own numbers."""

    settled: Settled
    counts: NDArray[np.int64]  # of the unsettled, the dead, and then each regime

    @classmethod
    def of(cls, settled: Settled) -> Self:
        return cls(settled, _counts(settled.regime, len(settled.periods)))


class Tally:
    def __init__(self, store: Store, width: int) -> None:
        """Go on from what the store has committed."""
        self._store = store
        self._most = min(MAX_REGIMES, MAX_REGIME_VALUES // width)
        self.catalogue = Catalogue(width)
        self._stimuli = 0
        self._counts = np.zeros(2, dtype=np.int64)
        if store.chunks:
            self.catalogue.add(store.array("period")[:], store.array("state")[:])
            regime = store.array("regime")
            self._stimuli, step = len(regime), 16 * regime.block_rows
            self._counts = sum(
                _counts(regime[at : at + step], len(self.catalogue)) for at in range(0, len(regime), step)
            )  # type: ignore[assignment]

    @property
    def unsettled(self) -> int:
        return int(self._counts[0])

    @property
    def dead(self) -> int:
        return int(self._counts[1])

    @property
    def domain_sizes(self) -> NDArray[np.int64]:
        return self._counts[2:]

    def commit(self, chunk: Chunk, **more: Any) -> None:
        settled, known = chunk.settled, len(self.catalogue)
        numbers = self.catalogue.add(settled.periods, settled.states)
        if len(self.catalogue) > self._most:
            raise ValidationError(
                "network", f"it has over {self._most:,} regimes, the most that one result holds; sweep a smaller sample"
            )
        new = np.flatnonzero(numbers[1:-1] > known)
        # A chunk numbers its regimes in order too, so each first appears where the running maximum reaches it.
        firsts = np.searchsorted(np.maximum.accumulate(settled.regime), new + 1) if len(new) else new
        self._store.commit(
            {
                "regime": numbers.take(settled.regime, mode="wrap"),
                "relaxation": settled.relaxation,
                "period": settled.periods[new],
                "state": settled.states[new],
                "first_stimulus": self._stimuli + firsts,
                **more,
            }
        )
        self._stimuli += len(settled.regime)
        self._counts = np.pad(self._counts, (0, len(new)))
        self._counts[np.roll(numbers, 1) + 1] += chunk.counts


def _counts(regime: NDArray[np.int32], regimes: int) -> NDArray[np.int64]:
    # Neighbouring stimuli mostly share their regime, so counting stretches is the quicker way.
    starts = np.flatnonzero(np.concatenate([[True], regime[1:] != regime[:-1]]))
    return np.bincount(regime[starts] + 1, np.diff(starts, append=len(regime)), regimes + 2).astype(np.int64)
