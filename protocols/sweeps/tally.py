"""Storing a sweep: its chunks are counted into regimes in the order of their stimuli, and compressed by the workers.

A regime's number depends on all earlier chunks. So a worker numbers a chunk's regimes on its own, this process finds
their true numbers from their states alone, and a worker then puts those in. No stimulus is looked at here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States
from reverbnet.models.errors import ValidationError
from reverbnet.models.settled import Catalogue, Settled
from reverbnet.protocols.running import cluster
from reverbnet.protocols.running.chunks import Review, available_cores, run_chunks
from reverbnet.protocols.storage import blocks
from reverbnet.protocols.storage.arrays import Rows
from reverbnet.protocols.storage.blocks import Packed
from reverbnet.protocols.storage.writer import Store
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Stimuli

MAX_REGIMES = 1_000_000
MAX_REGIME_VALUES = 2**26  # the integers of all regimes' states
# A chunk costs this process a few milliseconds, and with Dask a few more. So many workers get many batches in a chunk.
_FEW_WORKERS = 3
_LARGEST_CHUNK = 2**23  # stimuli
_LARGEST_CLUSTER_CHUNK = 2**25
_LARGEST_SAMPLED_CHUNK = 2**22  # stimuli in no order are slow, and hardly compress
_MOST_BATCHES = 128
_CHUNKS_PER_WORKER = 4
_AWAITED_WORKERS = 64  # of a cluster that has none yet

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
    width: int
    left: range  # of stimuli
    first_chunk: int
    size: int
    batch: int
    travels: bool

    @property
    def count(self) -> int:
        return -(-self.left.stop // self.size) - self.left.start // self.size if self.left else 0

    def span(self, index: int) -> tuple[int, int]:
        """Chunks end on multiples of their size, wherever a resumed run begins."""
        start = (self.left.start // self.size + index - self.first_chunk) * self.size
        return max(start, self.left.start), min(start + self.size, self.left.stop)

    def __call__(self, index: int) -> Chunk:
        start, stop = self.span(index)
        edges = [start, *range(start - start % self.batch + self.batch, stop, self.batch), stop]
        catalogue, counts, firsts = Catalogue(self.width), np.zeros(2, np.int64), []
        regimes = relaxations = Packed.cut(np.empty(0, np.int32), start)
        for at, until in pairwise(edges):
            settled = self.settle(at, until)
            # The kernel counts as it goes.
            first, counted = getattr(settled, "census", None) or _census(settled.regime, len(settled.periods))
            numbers, new, counts = _added(catalogue, counts, settled.periods, settled.states, counted)
            firsts.append(at + first[new])
            regime = Packed.cut(settled.regime, at)
            if at > start:
                regime = regime.looked_up(numbers)
            regimes = regimes.followed_by(regime.sealed() if self.travels else regime, start)
            relaxations = relaxations.followed_by(Packed.cut(settled.relaxation, at).sealed(), start)
        return Chunk(regimes, relaxations, catalogue.periods, catalogue.states, np.concatenate(firsts), counts)


class Tally:
    def __init__(self, store: Store, width: int) -> None:
        """Go on from what the store has committed."""
        self._store = store
        self._width = width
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
        size = _chunk_size(batch, stimuli, running.get("workers"), scheduler)
        work = _Work(settle, self._width, left, store.chunks, size, batch, travels=scheduler is not None)
        chunks = run_chunks(work, store.further(work.count), review=self._number, scheduler=scheduler, **running)
        for (rows, counts), regime in chunks:
            if isinstance(stimuli, ListedStimuli):
                rows["stimuli"] = stimuli[slice(*work.span(store.chunks))]
            store.commit({"regime": regime, **rows}, counts)

    def _number(self, chunk: Chunk) -> Review:
        numbers, new, self._counts = _added(self.catalogue, self._counts, chunk.periods, chunk.states, chunk.counts)
        if len(self.catalogue) > self._most:
            raise ValidationError(
                "network", f"it has over {self._most:,} regimes, the most that one result holds; sweep a smaller sample"
            )
        rows: dict[str, Rows] = {
            "relaxation": chunk.relaxation,
            "period": chunk.periods[new],
            "state": chunk.states[new],
            "first_stimulus": chunk.firsts[new],
        }
        return Review((rows, self._counts), partial(_renumbered, numbers), here=not chunk.relaxation.whole)

    def _recounted(self) -> NDArray[np.int64]:
        """A checkpoint of format 1 has no counts."""
        regime = self._store.array("regime")
        step, regimes = 16 * regime.block_rows, len(self.catalogue)
        counted = (_census(regime[at : at + step], regimes)[1] for at in range(0, len(regime), step))
        return sum(counted, np.zeros(regimes + 2, np.int64))


def _added(
    catalogue: Catalogue, counts: NDArray[np.int64], periods: NDArray[np.int64], states: States, more: NDArray[np.int64]
) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.int64]]:
    """Take in further regimes and their counts. Returns their numbers, which of them are new, and all the counts."""
    known = len(catalogue)
    numbers = catalogue.add(periods, states)
    new = np.flatnonzero(numbers[1:-1] > known)
    counts = np.concatenate([counts, np.zeros(len(new), np.int64)])
    counts[numbers + 1] += np.concatenate([more[1:], more[:1]])
    return numbers, new, counts


def _renumbered(numbers: NDArray[np.int32], chunk: Chunk) -> Packed:
    return chunk.regime.looked_up(numbers)


def _chunk_size(batch: int, stimuli: Stimuli, workers: int | None, scheduler: Any) -> int:
    block = blocks.rows_in_a_block(np.empty(0, np.int32))
    if 4 * batch < block:  # small because it is slow
        return batch
    if scheduler is None:
        workers, most, step = workers or available_cores(), _LARGEST_CHUNK, batch
        if workers <= _FEW_WORKERS:
            return batch
    else:  # whole blocks, so that no rows travel uncompressed
        workers, most, step = cluster.slots(scheduler) or _AWAITED_WORKERS, _LARGEST_CLUSTER_CHUNK, block
    if stimuli.kind not in ("all", "subsets"):
        most = _LARGEST_SAMPLED_CHUNK
    share = len(stimuli) // (_CHUNKS_PER_WORKER * workers)
    return min(most, _MOST_BATCHES * batch, share) // step * step or min(batch, step)


def _census(regime: NDArray[np.int32], regimes: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each regime first appears, if they are numbered in that order, and the counts."""
    # Neighbouring stimuli mostly share their regime, so going by stretches is the quicker way.
    starts = np.flatnonzero(np.concatenate([[True], regime[1:] != regime[:-1]]))
    values = regime[starts]
    firsts = starts.take(np.searchsorted(np.maximum.accumulate(values), np.arange(1, regimes + 1)), mode="clip")
    return firsts, np.bincount(values + 1, np.diff(starts, append=len(regime)), regimes + 2).astype(np.int64)
