"""Worker processes on this machine.

They are loky's: it never re-imports `__main__`, so a script needs no guard and a notebook's functions can be sent.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any

from reverbnet.models.errors import BackendError
from reverbnet.protocols.running.pool import Pool

# The workers already fill the cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_PR_SET_PDEATHSIG = 1

_payload = b""
_work: Callable[[int], Any] | None = None


@contextmanager
def pool(work: Callable[[int], Any], count: int) -> Iterator[Pool]:
    import cloudpickle
    from joblib.externals import loky

    executor = loky.ProcessPoolExecutor(
        count, initializer=_begin, initargs=(cloudpickle.dumps(work), os.getpid()), env=_ONE_THREAD
    )
    latest: deque[Future[Any]] = deque(maxlen=1)

    def submit(index: int) -> Future[Any]:
        latest.append(executor.submit(_run, index))
        return latest[0]

    try:
        yield Pool.of(submit, count)
    except BrokenExecutor as error:
        raise BackendError(
            "a worker process died, perhaps for lack of memory. Committed work is kept: "
            "run the same command again to resume, with fewer workers if it happens again"
        ) from error
    finally:
        for future in latest:
            _wait_until_queued(future)
        executor.shutdown(kill_workers=True)


def _wait_until_queued(future: Future[Any]) -> None:
    """loky prints a traceback if it is shut down while a task is still on its way to the workers' queue."""
    deadline = time.monotonic() + 1
    while not (future.running() or future.done()) and time.monotonic() < deadline:
        time.sleep(0.001)


def _begin(payload: bytes, parent: int) -> None:
    global _payload
    _payload = payload
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends its workers
    if sys.platform == "linux":  # works even while a simulator holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run(index: int) -> Any:
    global _work
    if _work is None:  # unpickled in a task, where a failure reaches the user as itself
        _work = pickle.loads(_payload)
    return _work(index)
