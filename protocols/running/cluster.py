"""Chunks on a Dask cluster. Work and results travel over its connections, so no file system need be shared."""

import operator
import pickle
import re
import sys
import time
import uuid
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib import util
from typing import Any

from reverbnet.models.errors import BackendError, ValidationError
from reverbnet.protocols.running.pool import CHUNKS_PER_WORKER, Errand, Pending, Pool
from reverbnet.protocols.storage import blocks, versions

CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2
_ADDRESS = re.compile(r"((tcp|tls|ws|wss|ucx)://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):(?P<port>[0-9]{1,5})/?")
_RESUME = "Committed work is kept: run the same command again to resume"

# A simulator is global to its process, so however many threads a worker has, one of them does all the simulating.
_simulator_thread = ThreadPoolExecutor(1, thread_name_prefix="reverbnet")


def check(scheduler: Any) -> None:
    address = _ADDRESS.fullmatch(scheduler) if isinstance(scheduler, str) else None
    is_client = isinstance(scheduler, getattr(sys.modules.get("distributed"), "Client", ()))
    if not is_client and not (address and 0 < int(address["port"]) < 2**16):
        raise ValidationError(
            "scheduler", f"expected an address such as tcp://host:8786, or a Dask Client; got {scheduler!r}"
        )
    if util.find_spec("distributed") is None:
        raise BackendError("running on a cluster needs Dask: pip install 'reverbnet[dask]'")


def slots(scheduler: Any) -> int:
    """How many chunks the workers that are there now can run at once."""
    with _connected(scheduler) as client:
        return sum(client.nthreads().values())


@contextmanager
def pool(work: Callable[[int], Any], scheduler: Any, *, threads: bool) -> Iterator[Pool]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    with _connected(scheduler) as client:
        address = client.scheduler.address
        try:
            with _Job(client, work, threads).running() as running:
                yield running
        except ModuleNotFoundError as error:
            raise BackendError(f"a worker of {address} lacks the module {error.name}; install it there") from error
        except KilledWorker as error:
            raise BackendError(f"workers of {address} keep dying, perhaps for lack of memory. {_RESUME}") from error
        except (CancelledError, ClosedClientError, CommClosedError) as error:
            raise BackendError(f"lost the Dask scheduler at {address}. {_RESUME}") from error


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    import asyncio

    from distributed import Client

    if not isinstance(scheduler, str):
        if scheduler.status != "running":
            raise BackendError(f"the Dask client is {scheduler.status}; expected a running one")
        yield scheduler
        return
    address = scheduler.rstrip("/")
    try:
        with ThreadPoolExecutor(1) as thread:  # in a notebook, this thread already runs an event loop
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, set_as_default=False)
    except Exception as error:  # whatever else answers at that address can fail the handshake in any way
        raise BackendError(
            f"cannot reach a Dask scheduler at {scheduler} ({str(error) or 'no answer'}). "
            "Check the address, and that `dask scheduler` runs there"
        ) from None
    try:
        yield client
    finally:
        client.close()


async def _greet(address: str) -> None:
    """A Client waits for ever on a port that accepts and stays silent, and takes a worker for a scheduler."""
    import asyncio

    from distributed import Security, rpc

    connection_args = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS), rpc(address, connection_args=connection_args) as peer:
        identity = await peer.identity()
    if identity["type"] != "Scheduler":
        raise OSError(f"a {identity['type']} answers there")


class _Job:
    def __init__(self, client: Any, work: Callable[[int], Any], threads: bool) -> None:
        import cloudpickle

        self.client = client
        self.threads = threads
        self.name = uuid.uuid4().hex
        # A task and not scattered data: the scheduler can repeat a task after the workers that held it have died.
        self.payload = client.submit(bytes, cloudpickle.dumps(work), key=f"reverbnet-work-{self.name}")
        # Loaded by a task, so that the scheduler need not have reverbnet, and a worker without it says so.
        self.runner = client.submit(pickle.loads, pickle.dumps(_run), key=f"reverbnet-runner-{self.name}")
        self.under_way: weakref.WeakSet[Any] = weakref.WeakSet()  # Dask frees a task with its last future
        self.slots = 0
        self.counted_at = -float("inf")

    @contextmanager
    def running(self) -> Iterator[Pool]:
        if not self.count_slots():
            print(f"Waiting for a worker to join {self.client.scheduler.address}", file=sys.stderr)
        try:
            yield Pool(start=self.start, send=self.send, look_ahead=lambda: CHUNKS_PER_WORKER * self.count_slots() + 2)
        finally:
            for future in (*self.under_way, self.payload, self.runner):
                future.release()

    def count_slots(self) -> int:
        """Workers come and go, on a batch system above all."""
        if time.monotonic() - self.counted_at > _RECOUNT_SECONDS and self.client.status == "running":
            self.slots, self.counted_at = sum(self.client.nthreads().values()), time.monotonic()
        return self.slots

    def start(self, index: int) -> Pending:
        return self.submit(f"reverbnet-chunk-{self.name}-{index}", -index, self.payload, index, self.threads)

    def send(self, errand: Errand, chunk: Any) -> Pending:
        """The chunk's result is still on its worker, and need not travel back."""
        return self.submit(f"errand-{chunk.future.key}", 1, pickle.dumps(errand), chunk.future, True)

    def submit(self, key: str, priority: int, *arguments: Any) -> Pending:
        future = self.client.submit(operator.call, self.runner, *arguments, _versions(), key=key, priority=priority)
        self.under_way.add(future)
        return _Task(future)


class _Task:
    def __init__(self, future: Any) -> None:
        self.future = future

    def done(self) -> bool:
        return bool(self.future.done())

    def result(self) -> Any:
        return _received(self.future.result())


def _run(payload: bytes, given: int | bytes, threads: bool, wanted: dict[str, str]) -> bytes:
    """`payload` is the work and `given` an index, or they are an errand and the result of a chunk."""
    import cloudpickle

    if package := versions.conflict(wanted, _versions()):
        raise BackendError(
            f"a Dask worker has {package} {_versions()[package]}, whose chunks may differ; "
            f"install {wanted[package]} there, as on this machine. {_RESUME}"
        )

    def call() -> Any:
        return _unpickled(payload)(given) if isinstance(given, int) else pickle.loads(payload)(_received(given))

    result = call() if threads else _simulator_thread.submit(call).result()
    return blocks.compressed(cloudpickle.dumps(result))


def _received(result: bytes) -> Any:
    return pickle.loads(blocks.decompressed(result))


@lru_cache(maxsize=2)
def _unpickled(payload: bytes) -> Any:
    return pickle.loads(payload)


@cache
def _versions() -> dict[str, str]:
    return versions.installed()
