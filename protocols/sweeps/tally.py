"""Storing a sweep: its chunks are counted into regimes in the order of their stimuli, and compressed by the workers.

A regime's number depends on all earlier chunks. So a worker numbers a chunk's regimes on its own, this process finds
their true numbers from their states alone, and a worker then puts those in. No stimulus is looked at here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States
from reverbnet.models.errors import ValidationError
from reverbnet.models.settled import Catalogue, Settled, joined
from reverbnet.protocols.running.chunks import Review, run_chunks
from reverbnet.protocols.storage import blocks
from reverbnet.protocols.storage.arrays import Rows
from reverbnet.protocols.storage.blocks import Packed
from reverbnet.protocols.storage.writer import Store
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Stimuli

MAX_REGIMES = 1_000_000
MAX_REGIME_VALUES = 2**26  # the integers of all regimes' states
_CLUSTER_CHUNK = 2**24  # stimuli; Dask's own cost for a chunk is some milliseconds, however small the chunk
_MOST_BATCHES = 32
_FEWEST_CLUSTER_CHUNKS = 8

Settle = Callable[[int, int], Settled]
"""Follows the stimuli from one index up to another. It is picklable."""


class Chunk(NamedTuple):
    """What a worker sends back. Regimes have the chunk's own numbers."""

    regime: Packed
    relaxation: Packed
    periods: NDArray[np.int64]
    states: States
    firsts: NDArray[np.int64]  # each regime's first stimulus
    counts: NDArray[np.int64]  # of the unsettled, the dead, and then each regime


@dataclass(frozen=True)
class _Work:
    settle: Settle
    left: range  # of stimuli
    first_chunk: int
    size: int
    batch: int
    travels: bool

    @property
    def count(self) -> int:
        return -(-self.left.stop // self.size) - self.left.start // self.size if self.left else 0

    def span(self, index: int) -> tuple[int, int]:
        """Chunks end on multiples of their size, and so on the edges of blocks, wherever a resumed run begins."""
        start = (self.left.start // self.size + index - self.first_chunk) * self.size
        return max(start, self.left.start), min(start + self.size, self.left.stop)

    def __call__(self, index: int) -> Chunk:
        start, stop = self.span(index)
        settled = joined([self.settle(at, min(at + self.batch, stop)) for at in range(start, stop, self.batch)])
        regime = Packed.cut(settled.regime, start)
        firsts, counts = _census(settled.regime, len(settled.periods))
        return Chunk(
            regime.sealed() if self.travels else regime,
            Packed.cut(settled.relaxation, start).sealed(),
            settled.periods,
            settled.states,
            start + firsts,
            counts,
        )


class Tally:
    def __init__(self, store: Store, width: int) -> None:
        """Go on from what the store has committed."""
        self._store = store
        self._most = min(MAX_REGIMES, MAX_REGIME_VALUES // width)
        self.catalogue = Catalogue(width)
        self._counts = np.zeros(2, dtype=np.int64)
        if store.chunks:
            self.catalogue.add(store.array("period")[:], store.array("state")[:])
            self._counts = self._recounted() if store.counts is None else store.counts

    @property
    def unsettled(self) -> int:
        return int(self._counts[0])

    @property
    def dead(self) -> int:
        return int(self._counts[1])

    @property
    def domain_sizes(self) -> NDArray[np.int64]:
        return self._counts[2:]

    def run(self, settle: Settle, stimuli: Stimuli, batch: int, *, scheduler: Any, **running: Any) -> None:
        """Store the stimuli that are left, following up to `batch` at once. `running` is as for `run_chunks`.

        What is stored does not depend on `batch`, so it may differ from that of the run that is being resumed.
        """
        store, left = self._store, range(int(self._counts.sum()), len(stimuli))
        size = batch if scheduler is None else _cluster_chunk(batch, len(stimuli))
        work = _Work(settle, left, store.chunks, size, batch, travels=scheduler is not None)
        chunks = run_chunks(work, store.further(work.count), review=self._number, scheduler=scheduler, **running)
        for (rows, counts), regime in chunks:
            if isinstance(stimuli, ListedStimuli):
                rows["stimuli"] = stimuli[slice(*work.span(store.chunks))]
            store.commit({"regime": regime, **rows}, counts)

    def _number(self, chunk: Chunk) -> Review:
        known = len(self.catalogue)
        numbers = self.catalogue.add(chunk.periods, chunk.states)
        if len(self.catalogue) > self._most:
            raise ValidationError(
                "network", f"it has over {self._most:,} regimes, the most that one result holds; sweep a smaller sample"
            )
        new = np.flatnonzero(numbers[1:-1] > known)
        self._counts = np.concatenate([self._counts, np.zeros(len(new), np.int64)])
        self._counts[np.roll(numbers, 1) + 1] += chunk.counts
        rows: dict[str, Rows] = {
            "relaxation": chunk.relaxation,
            "period": chunk.periods[new],
            "state": chunk.states[new],
            "first_stimulus": chunk.firsts[new],
        }
        return Review((rows, self._counts), partial(chunk.regime.looked_up, numbers), here=not chunk.regime.whole)

    def _recounted(self) -> NDArray[np.int64]:
        """A checkpoint of format 1 has no counts."""
        regime = self._store.array("regime")
        step, regimes = 16 * regime.block_rows, len(self.catalogue)
        counted = (_census(regime[at : at + step], regimes)[1] for at in range(0, len(regime), step))
        return sum(counted, np.zeros(regimes + 2, np.int64))


def _cluster_chunk(batch: int, stimuli: int) -> int:
    """Many batches, in whole blocks, unless they are small because they are slow."""
    block = blocks.rows_in_a_block(np.empty(0, np.int32))
    size = min(_CLUSTER_CHUNK, _MOST_BATCHES * batch, stimuli // _FEWEST_CLUSTER_CHUNKS)
    return batch if 4 * batch < block or size < block else size // block * block


def _census(regime: NDArray[np.int32], regimes: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each regime first appears, if they are numbered in that order, and the counts."""
    # Neighbouring stimuli mostly share their regime, so going by stretches is the quicker way.
    starts = np.flatnonzero(np.concatenate([[True], regime[1:] != regime[:-1]]))
    values = regime[starts]
    firsts = starts.take(np.searchsorted(np.maximum.accumulate(values), np.arange(1, regimes + 1)), mode="clip")
    return firsts, np.bincount(values + 1, np.diff(starts, append=len(regime)), regimes + 2).astype(np.int64)
