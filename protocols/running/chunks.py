"""The one loop that every protocol runs: chunks go out to workers, and their results come back in order."""

import gc
import itertools
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from reverbnet.models import checks
from reverbnet.protocols.running import cluster, processes
from reverbnet.protocols.running.pool import Errand, Here, Pending, Pool
from reverbnet.protocols.running.progress import reporting

MOST_WORKERS = 1024
_CHUNKS_PER_COLLECTION = 4
_chunks_in_this_process = itertools.count(1)  # by their indices, workers that take turns would not all collect


class Review(NamedTuple):
    """What is kept of a chunk's result, and the picklable errand to call on that result: on a worker, or `here`."""

    kept: Any
    errand: Errand
    here: bool = False


def run_chunks(
    work: Callable[[int], Any],
    indices: range,
    *,
    review: Callable[[Any], Review] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    threads: bool = False,
    progress: bool = False,
    label: str = "Running",
) -> Iterator[Any]:
    """Yield `work(index)` for each index in order, holding only a few results at a time.

    `work` is picklable and pure; each worker unpickles it once. `threads` says that it releases the GIL and may run
    beside itself in one process. The chunks before `indices.start` count as done in the progress bar.

    For work that depends on earlier chunks, `review` is called here with each result in order. What it keeps is then
    yielded, together with what its errand returns.
    """
    check_resources(workers, scheduler)
    count = min(int(workers or available_cores()), len(indices))
    if not indices:
        return iter(())
    pool: AbstractContextManager[Pool]
    if scheduler is not None:
        pool = cluster.pool(work, scheduler, threads=threads)
    elif count == 1 or (not threads and multiprocessing.current_process().daemon):  # a daemon may have no children
        pool = nullcontext(Pool(start=lambda index: Here(partial(work, index)), look_ahead=lambda: 1))
    else:
        pool = _threads(work, count) if threads else processes.pool(work, count)
    return _in_order(pool, indices, review, reporting(label, indices, shown=progress))


def check_resources(workers: int | None, scheduler: Any) -> None:
    """Refuse a count of workers or a scheduler that cannot be meant."""
    if workers is not None:
        checks.whole("workers", workers, most=MOST_WORKERS)
    if scheduler is not None:
        cluster.check(scheduler)


def free_past_networks() -> None:
    """For chunks that each build a network: a large cycle of few objects, which Python is in no hurry to free."""
    if next(_chunks_in_this_process) % _CHUNKS_PER_COLLECTION == 0:
        gc.collect()


def available_cores() -> int:
    """The cores that this process may use, within the limits of a batch system or container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores, -(-quota // period))
    return cores


def _in_order(
    opening: AbstractContextManager[Pool],
    indices: range,
    review: Callable[[Any], Review] | None,
    reporter: AbstractContextManager[Callable[[], None]],
) -> Iterator[Any]:
    with opening as pool, reporter as advance:
        chunks = _started(pool, indices)
        for result in _reviewed(pool, chunks, review) if review else (chunk.result() for chunk in chunks):
            yield result
            advance()


def _started(pool: Pool, indices: range) -> Iterator[Pending]:
    started: deque[Pending] = deque()
    for done in range(len(indices)):
        started.extend(map(pool.start, indices[done + len(started) : done + pool.look_ahead()]))
        yield started.popleft()


def _reviewed(pool: Pool, chunks: Iterator[Pending], review: Callable[[Any], Review]) -> Iterator[tuple[Any, Any]]:
    """Waiting for each errand at once would leave the workers without new chunks."""
    sent: deque[tuple[Any, Pending]] = deque()
    for chunk in chunks:
        kept, errand, here = review(result := chunk.result())
        sent.append((kept, Here(partial(errand, result)) if here or not pool.send else pool.send(errand, chunk)))
        del result, chunk  # or they would be held while the next chunk is computed
        while sent and (sent[0][1].done() or len(sent) > pool.look_ahead()):
            yield sent[0][0], sent.popleft()[1].result()
    while sent:
        yield sent[0][0], sent.popleft()[1].result()


@contextmanager
def _threads(work: Callable[[int], Any], count: int) -> Iterator[Pool]:
    chunks, errands = (ThreadPoolExecutor(count, thread_name_prefix="reverbnet") for _ in range(2))
    try:
        yield Pool.of(
            lambda index: chunks.submit(work, index),
            count,
            lambda errand, chunk: errands.submit(errand, chunk.result()),
        )
    finally:
        for executor in (chunks, errands):
            executor.shutdown(cancel_futures=True)
