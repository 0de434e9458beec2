"""Writing a result in atomic commits, so that an interrupted run goes on from where it stopped."""

import errno
import json
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import checkpoints, claim, files, manifest
from reverbnet.protocols.storage.arrays import METADATA, StoredArray
from reverbnet.protocols.storage.checkpoints import Checkpoint
from reverbnet.protocols.storage.reader import Stored, damaged

SECONDS_BETWEEN_SPARES = 60.0  # twice as long as systems keep written data in memory
_GROUP_METADATA = json.dumps({"zarr_format": 3, "node_type": "group"}).encode()


class Store:
    """A result that is being written. `writing` makes one."""

    def __init__(self, out: files.PathLike | None, asked: manifest.Manifest) -> None:
        self._temporary = out is None
        self.path = Path(tempfile.mkdtemp(prefix="reverbnet-")) if out is None else files.as_path("out", out)
        self._keep_alive = _Removal(self.path) if self._temporary else None
        self._manifest = asked
        self._result: Stored | None = None
        self._committed = Checkpoint()
        self._total: int | None = None
        self._spares = 0
        self._spared_at = time.monotonic()

    @property
    def finished(self) -> bool:
        return self._result is not None

    @property
    def chunks(self) -> int:
        """How many chunks are committed, which is the index of the next."""
        return self._committed.chunks

    def remaining(self, total: int) -> range:
        """The chunks still to run. Knowing the total lets an unfinished result say how much is missing."""
        self._total = total
        return range(self.chunks, total)

    def array(self, name: str) -> StoredArray:
        """The rows committed so far."""
        return self._result.array(name) if self._result else self._committed.arrays[name]

    def commit(self, rows: Mapping[str, ArrayLike]) -> None:
        """Append rows to the named arrays and count one chunk: all of it, or nothing."""
        with explaining_failure(self.path):
            reached = Checkpoint(self.chunks + 1, self._extended(rows), self._total)
            if not self._temporary:  # nobody can resume a temporary folder
                reached.write(self.path / self._next_checkpoint_name())
            self._committed = reached

    def finish(self, summary: Mapping[str, Any], arrays: Mapping[str, ArrayLike] | None = None) -> None:
        """Add the summary and any last arrays, and mark the result whole."""
        with explaining_failure(self.path):
            closed = {name: array.closed() for name, array in self._extended(arrays or {}).items()}
            documents = {f"{files.ARRAYS}/{METADATA}": _GROUP_METADATA}
            documents |= {f"{files.ARRAYS}/{name}/{METADATA}": array.metadata() for name, array in closed.items()}
            for name, content in documents.items():
                (self.path / name).parent.mkdir(exist_ok=True)
                (self.path / name).write_bytes(content)
            whole = {
                "finished": True,
                "summary": manifest.plain(summary),
                "arrays": {name: array.description() for name, array in closed.items()},
                "files": {name: files.checksum(content) for name, content in documents.items()},
            }
            if self._spares and hasattr(os, "sync"):  # a short run is cheaper to repeat than to wait for
                os.sync()
            manifest.write(self.path, self._manifest | whole)
            checkpoints.remove(self.path)
        self._result = Stored(self.path, verify=False, keep_alive=self._keep_alive)

    def result(self) -> Stored:
        return self._result or Stored(self.path)

    def _next_checkpoint_name(self) -> str:
        if time.monotonic() - self._spared_at < SECONDS_BETWEEN_SPARES:
            return checkpoints.LATEST
        self._spares, self._spared_at = self._spares + 1, time.monotonic()
        return checkpoints.SPARES[self._spares % 2]

    def _extended(self, rows: Mapping[str, ArrayLike]) -> dict[str, StoredArray]:
        arrays = dict(self._committed.arrays)
        for name, values in rows.items():
            if name not in arrays:
                arrays[name] = StoredArray.empty(self.path / files.ARRAYS / name, np.asarray(values))
            arrays[name] = arrays[name].extended(values)
        return arrays

    def _open(self, cleanup: ExitStack) -> None:
        # Looking before locking keeps a refusal from touching the folder, and lets a read-only result open.
        self._find_begun()
        if self.finished:
            with suppress(OSError):  # left by a process that was killed in its last moment
                checkpoints.remove(self.path)
                (self.path / files.LOCK).unlink()
            return
        cleanup.enter_context(claim.claimed(self.path))
        begun = self._find_begun()
        if begun is None:
            cleanup.callback(self._remove_if_nothing_committed)
            manifest.write(self.path, self._manifest)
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
        then, now = begun["versions"].get("reverbnet"), self._manifest["versions"].get("reverbnet")
        if then != now:  # another release may cut the work into other chunks
            raise StoreError(
                f"{self.path} was begun by reverbnet {then}, and this is {now}. "
                f"Finish it with {then}, or choose another folder"
            )
        self._manifest = begun
        self._committed = checkpoints.last_sound(self.path)

    def _remove_if_nothing_committed(self) -> None:
        if not self.chunks and not self.finished:
            checkpoints.remove(self.path)
            shutil.rmtree(self.path / files.ARRAYS, ignore_errors=True)
            (self.path / files.MANIFEST).unlink(missing_ok=True)


@contextmanager
def writing(
    out: files.PathLike | None, *, kind: str, parameters: Mapping[str, Any], seed: int, built: str | None = None
) -> Iterator[Store]:
    """Start this experiment in `out`, resume it, or find it finished; refuse a folder that holds anything else.

    Without `out`, the result goes to a temporary folder that lasts as long as the result or any of its arrays.
    `built` is the digest of a network that the parameters do not describe in full.
    """
    store = Store(out, manifest.begin(kind, parameters, seed, built))
    with ExitStack() as cleanup:
        with explaining_failure(store.path):
            store._open(cleanup)
        yield store


class _Removal:
    """Removes a folder when the last reference to this object goes."""

    def __init__(self, folder: Path) -> None:
        weakref.finalize(self, self._remove, folder, os.getpid())

    @staticmethod
    def _remove(folder: Path, owner: int) -> None:
        if os.getpid() == owner:  # a forked child must not take it from its parent
            shutil.rmtree(folder, ignore_errors=True)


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
