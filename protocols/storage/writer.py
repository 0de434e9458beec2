"""Writing a result in atomic commits, so that an interrupted run goes on from where it stopped."""

import errno
import shutil
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import checkpoints, claim, files, manifest, shards, versions, zarr_metadata
from reverbnet.protocols.storage.arrays import Rows, StoredArray
from reverbnet.protocols.storage.checkpoints import Checkpoint
from reverbnet.protocols.storage.reader import Stored, damaged
from reverbnet.protocols.storage.temporary import TemporaryFolder

SECONDS_BETWEEN_SYNCS = 60.0
_SECONDS_WORTH_A_CHECKPOINT = 0.5  # in a run that is not durable
_first_versions = cache(manifest.package_versions)  # looking them up takes longer than a small sweep


class Store:
    """A result that is being written. `writing` makes one."""

    def __init__(self, out: files.PathLike | None, asked: manifest.Manifest, durable: bool) -> None:
        self._temporary = TemporaryFolder() if out is None else None
        self.path = self._temporary.path if self._temporary else files.as_path("out", out)
        self._manifest = asked
        self._durable = durable
        self._top = next(folder for folder in (*self.path.parents, self.path) if folder.exists())
        self._result: Stored | None = None
        self._committed = self._synced = Checkpoint()
        self._total: int | None = None
        self._saved_at = self._synced_at = time.monotonic()

    @property
    def finished(self) -> bool:
        return self._result is not None

    @property
    def inherited(self) -> bool:
        """Whether the run was begun in format 1, in which it then ends."""
        return bool(self._manifest["format_version"] == 1)

    @property
    def chunks(self) -> int:
        """How many chunks are committed, which is the index of the next."""
        return self._committed.chunks

    @property
    def counts(self) -> NDArray[np.int64] | None:
        """Those given with the last commit."""
        return self._committed.counts

    def remaining(self, total: int) -> range:
        """The chunks still to run. Knowing the total lets an unfinished result say how much is missing."""
        if self._committed.total not in (None, total):  # the work was cut in other places
            self.restart()
        return self.further(total - self.chunks)

    def further(self, count: int) -> range:
        """For a protocol that can cut what is left in any way: the indices of its last `count` chunks."""
        self._total = self.chunks + count
        return range(self.chunks, self._total)

    def restart(self) -> None:
        """Drop what is committed."""
        checkpoints.remove(self.path)
        shutil.rmtree(self.path / files.ARRAYS, ignore_errors=True)
        self._committed = self._synced = Checkpoint()

    def array(self, name: str) -> StoredArray:
        """The rows committed so far."""
        return self._result.array(name) if self._result else self._committed.arrays[name]

    def commit(self, rows: Mapping[str, Rows], counts: NDArray[np.int64] | None = None) -> None:
        """Append rows to the named arrays and count one chunk: all of it, or nothing."""
        with explaining_failure(self.path):
            reached = Checkpoint(self.chunks + 1, self._extended(rows), self._total, counts)
            is_due = self._durable or time.monotonic() - self._saved_at >= _SECONDS_WORTH_A_CHECKPOINT
            if is_due and not self._temporary:  # nobody can resume a temporary folder
                self._save(reached)
            self._committed = reached

    def finish(self, summary: Mapping[str, Any], arrays: Mapping[str, Rows] | None = None) -> None:
        """Add the summary and any last arrays, and mark the result whole.

        The disk gets the arrays first and then the manifest. Only after that do the checkpoints go.
        """
        with explaining_failure(self.path):
            closed = {name: array.closed() for name, array in self._extended(arrays or {}).items()}
            documents = zarr_metadata.documents(self._manifest["kind"], closed)
            for name, content in documents.items():
                (self.path / name).parent.mkdir(exist_ok=True)
                (self.path / name).write_bytes(content)
            whole = {
                "finished": True,
                "summary": manifest.plain(summary),
                "arrays": {name: array.description() for name, array in closed.items()},
                "files": {name: files.checksum(content) for name, content in documents.items()},
            }
            if self._durable:
                files.sync([*self._unsynced(closed), *(self.path / name for name in documents)], self._top)
            manifest.write(self.path, self._manifest | whole, durable=self._durable)
            checkpoints.remove(self.path)
        self._result = Stored(self.path, verify=False, temporary=self._temporary)

    def result(self) -> Stored:
        return self._result or Stored(self.path)

    def _save(self, reached: Checkpoint) -> None:
        reached.write(self.path / checkpoints.LATEST)
        self._saved_at = time.monotonic()
        if time.monotonic() - self._synced_at >= SECONDS_BETWEEN_SYNCS:
            files.sync([*self._unsynced(reached.arrays), self.path / files.MANIFEST], self._top)
            reached.write(self.path / checkpoints.SYNCED, durable=True)
            self._synced, self._synced_at, self._durable = reached, time.monotonic(), True

    def _unsynced(self, arrays: Mapping[str, StoredArray]) -> list[Path]:
        synced = {name: array.shards.blocks for name, array in self._synced.arrays.items()}
        # One block back, since the shard of the last synced block may have got its index since.
        return [file for name, array in arrays.items() for file in array.shards.files(max(0, synced.get(name, 0) - 1))]

    def _extended(self, rows: Mapping[str, Rows]) -> dict[str, StoredArray]:
        arrays = dict(self._committed.arrays)
        for name, values in rows.items():
            if name not in arrays:
                shard_blocks = None if self.inherited else shards.SHARD_BLOCKS
                arrays[name] = StoredArray.empty(self.path / files.ARRAYS / name, values, shard_blocks)
            arrays[name] = arrays[name].extended(values)
        return arrays

    def _open(self, cleanup: ExitStack) -> None:
        # Looking before locking keeps a refusal from touching the folder, and lets a read-only result open.
        begun = self._find_begun()
        if begun and "built" not in begun and self._manifest["built"]:
            warnings.warn(
                f"{self.path} is in format 1, which did not record receptor types, current sources or initial values. "
                "If the network has changed in those since, choose another folder",
                stacklevel=5,
            )
        if self.finished:
            with suppress(OSError):  # left by a process that was killed in its last moment
                checkpoints.remove(self.path)
                (self.path / files.LOCK).unlink()
            return
        if not self._temporary:
            cleanup.enter_context(claim.claimed(self.path))
        begun = self._find_begun()
        if begun is None:
            cleanup.callback(self._remove_if_nothing_committed)
            manifest.write(self.path, self._manifest, durable=self._durable)
        elif not self.finished:
            self._resume(begun)

    def _find_begun(self) -> manifest.Manifest | None:
        if not claim.holds_result(self.path):
            return None
        begun = manifest.read(self.path)
        if difference := manifest.difference(begun, self._manifest):
            raise StoreError(f"{self.path} holds another experiment: {difference}. Choose another folder")
        if begun["finished"]:
            self._result = Stored(self.path)
        return begun

    def _resume(self, begun: manifest.Manifest) -> None:
        then, now = begun["versions"], self._manifest["versions"]
        self._manifest, self._committed = begun, checkpoints.last_sound(self.path)
        if self.inherited:  # the chunks of that one release are known
            then = then | {"reverbnet": now.get("reverbnet")}
        if package := versions.conflict(then, now, begun["parameters"].get("backend")):
            raise StoreError(
                f"{self.path} was begun by {package} {then[package]}, and this is {now[package]}, whose chunks may "
                f"differ. Finish it with {package}=={then[package]}, or choose another folder"
            )

    def _remove_if_nothing_committed(self) -> None:
        if not self.chunks and not self.finished:
            self.restart()
            (self.path / files.MANIFEST).unlink(missing_ok=True)


@contextmanager
def writing(
    out: files.PathLike | None,
    *,
    kind: str,
    parameters: Mapping[str, Any],
    seed: int,
    built: str | None = None,
    durable: bool = True,
) -> Iterator[Store]:
    """Start this experiment in `out`, resume it, or find it finished; refuse a folder that holds anything else.

    Without `out`, the result goes to a temporary folder that lasts as long as the result or any of its arrays.
    `built` is the digest of a network that the parameters do not describe in full. A short run that is not `durable`
    never waits for the disk, so a power cut may leave it damaged until the caller has synced it.
    """
    durable = durable and out is not None
    installed = manifest.package_versions() if durable else _first_versions()
    store = Store(out, manifest.begin(kind, parameters, seed, built, installed), durable)
    with ExitStack() as cleanup:
        with explaining_failure(store.path):
            store._open(cleanup)
        yield store


@contextmanager
def explaining_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except files.Damage as damage:
        raise damaged(folder, damage) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise StoreError(
                f"cannot write to {folder}: the disk is full or a limit is reached ({error.strerror}). "
                "Committed work is kept: make room and run the same command again to resume"
            ) from None
        raise StoreError(f"cannot write to {folder}: {error.strerror or error}") from None
