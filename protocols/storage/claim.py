"""Taking a folder for one run: never one that holds other files, and never two processes at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import files

# What a process killed in its first moments leaves, and what file browsers drop into any folder.
_HARMLESS = {files.LOCK, files.MANIFEST + files.PARTIAL, ".DS_Store", "Thumbs.db"}


def contents(folder: Path) -> set[str]:
    """The names in a folder that we are asked to write to."""
    if not folder.exists():
        return set()
    if not folder.is_dir():
        raise StoreError(f"{folder} is a file; expected a new or empty folder")
    return {entry.name for entry in folder.iterdir()} - _HARMLESS


def holds_result(folder: Path) -> bool:
    """False for a new or empty folder. Anything that is neither that nor a result is refused."""
    names = contents(folder)
    if names and not names & {files.MANIFEST, files.ARRAYS}:
        raise StoreError(f"{folder} is not empty ({min(names)} is there) and is not a result; choose another folder")
    return bool(names)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which the system frees when its process dies. Folders made in vain are removed."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / files.LOCK)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise StoreError(f"{folder} is in use by another process; wait for it, or choose another folder") from None
        try:
            yield
        finally:
            # Removed while still held: afterwards it could be the lock of the next process.
            with suppress(OSError):
                (folder / files.LOCK).unlink()
            lock.release()
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()
