"""Taking a folder for one run: never one that holds other files, and never two processes at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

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
        with ExitStack() as held:
            if not _lock(folder / files.LOCK, held):
                raise StoreError(f"{folder} is in use by another process; wait for it, or choose another folder")
            try:
                yield
            finally:
                # Removed while still held: afterwards it could be the lock of the next process.
                with suppress(OSError):
                    (folder / files.LOCK).unlink()
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def _lock(file: Path, held: ExitStack) -> bool:
    """filelock takes the same lock, and is left the harder cases: importing it is a tenth of a small sweep."""
    if sys.platform != "win32":
        import fcntl

        stream = held.enter_context(file.open("ab"))
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return os.fstat(stream.fileno()).st_nlink > 0  # or else its last holder has just removed it
        except BlockingIOError:
            return False
        except OSError:
            held.close()
    import filelock

    try:
        held.enter_context(filelock.FileLock(file).acquire(blocking=False))
    except filelock.Timeout:
        return False
    return True
