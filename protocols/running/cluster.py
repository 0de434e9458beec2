"""Chunks on a Dask cluster. Work and results travel over its connections, so no file system need be shared."""

import operator
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import util
from itertools import count
from typing import Any

from reverbnet.models.errors import BackendError, ValidationError
from reverbnet.protocols.running.pool import CHUNKS_PER_WORKER, Errand, Pending, Pool
from reverbnet.protocols.storage import blocks, manifest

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
        self.versions = manifest.package_versions()
        self.under_way: dict[str, Any] = {}
        self.errands = count()
        self.slots = 0
        self.counted_at = -float("inf")

    @contextmanager
    def running(self) -> Iterator[Pool]:
        if not self.count_slots():
            print(f"Waiting for a worker to join {self.client.scheduler.address}", file=sys.stderr)
        try:
            yield Pool(start=self.start, send=self.send, look_ahead=lambda: CHUNKS_PER_WORKER * self.count_slots() + 2)
        finally:
            for future in (*self.under_way.values(), self.payload, self.runner):
                future.release()

    def count_slots(self) -> int:
        """Workers come and go, on a batch system above all."""
        if time.monotonic() - self.counted_at > _RECOUNT_SECONDS and self.client.status == "running":
            self.slots, self.counted_at = sum(self.client.nthreads().values()), time.monotonic()
        return self.slots

    def start(self, index: int) -> Pending:
        return self.submit(f"chunk-{self.name}-{index}", -index, self.payload, index, self.threads)

    def send(self, errand: Errand) -> Pending:
        return self.submit(f"errand-{self.name}-{next(self.errands)}", 1, pickle.dumps(errand), None, True)

    def submit(self, name: str, priority: int, *arguments: Any) -> Pending:
        self.under_way[name] = self.client.submit(
            operator.call, self.runner, *arguments, self.versions, key=f"reverbnet-{name}", priority=priority
        )
        return _Task(self.under_way, name)


@dataclass(frozen=True)
class _Task:
    under_way: dict[str, Any]
    name: str

    def done(self) -> bool:
        return bool(self.under_way[self.name].done())

    def result(self) -> Any:
        result = self.under_way[self.name].result()
        self.under_way.pop(self.name).release()
        return pickle.loads(blocks.decompressed(result))


def _run(payload: bytes, index: int | None, threads: bool, versions: dict[str, str]) -> bytes:
    """A chunk of the work in `payload` or, without an index, the errand in it."""
    import cloudpickle

    if package := manifest.other_version(versions, _versions()):
        raise BackendError(
            f"a Dask worker has {package} {_versions()[package]}, whose chunks may differ; "
            f"install {versions[package]} there, as on this machine. {_RESUME}"
        )

    def call() -> Any:
        return pickle.loads(payload)() if index is None else _unpickled(payload)(index)

    result = call() if threads else _simulator_thread.submit(call).result()
    return blocks.compressed(cloudpickle.dumps(result))


@lru_cache(maxsize=2)
def _unpickled(payload: bytes) -> Any:
    return pickle.loads(payload)


@cache
def _versions() -> dict[str, str]:
    return manifest.package_versions()
