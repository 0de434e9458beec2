"""The names in a result's folder, and files that carry their own checksum."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import google_crc32c

from reverbnet.models.errors import ValidationError

MANIFEST = "result.json"
ARRAYS = "arrays.zarr"
LOCK = ".lock"
PARTIAL = ".partial"
CHECKSUM_BYTES = 4

PathLike = str | os.PathLike[str]


class Damage(Exception):
    """A file that is not as it was written."""

    def __init__(self, file: Path, problem: str) -> None:
        super().__init__(file, problem)
        self.file = file
        self.problem = problem

    def within(self, folder: Path) -> str:
        return f"{self.file.relative_to(folder).as_posix()} {self.problem}"


def as_path(name: str, value: object) -> Path:
    """An absolute path, so that a result stays readable after a change of directory."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValidationError(name, f"expected a path, got {value!r}")
    return Path(value).expanduser().absolute()


def checksum(data: bytes, so_far: int = 0) -> int:
    return int(google_crc32c.extend(so_far, data))


def seal(data: bytes) -> bytes:
    """The suffix that Zarr's crc32c codec puts after these bytes."""
    return checksum(data).to_bytes(CHECKSUM_BYTES, "little")


def is_sealed(content: bytes) -> bool:
    return len(content) > CHECKSUM_BYTES and seal(content[:-CHECKSUM_BYTES]) == content[-CHECKSUM_BYTES:]


@contextmanager
def reading(file: Path) -> Iterator[BinaryIO]:
    try:
        with file.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise Damage(file, "is missing") from None
    except OSError as error:
        raise Damage(file, f"cannot be read ({error.strerror})") from None


def read(file: Path) -> bytes:
    with reading(file) as stream:
        return stream.read()


def read_sealed(file: Path) -> bytes:
    content = read(file)
    if not is_sealed(content):
        raise Damage(file, "is truncated or altered")
    return content[:-CHECKSUM_BYTES]


def replace(file: Path, content: bytes, *, durable: bool = False) -> None:
    """Whenever the process dies, the file holds either all of its old content or all of the new.

    With `durable`, which waits for the disk, that holds for a power cut too.
    """
    partial = file.with_name(file.name + PARTIAL)
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
    if durable:
        _sync_folder(file.parent)


def sync(written: Iterable[Path], top: Path) -> None:
    """Wait until the disk has these files, and their names in every folder from theirs up to `top`."""
    written = list(written)
    if hasattr(os, "posix_fadvise"):  # starts all the writes at once, so that they share the file system's commit
        for file in written:
            with _descriptor(file, os.O_RDONLY) as opened:
                os.posix_fadvise(opened, 0, 0, os.POSIX_FADV_DONTNEED)
    for file in written:
        with _descriptor(file, os.O_RDWR) as opened:
            os.fsync(opened)
    folders = {folder for parent in {file.parent for file in written} for folder in (parent, *parent.parents)}
    for folder in sorted(folders - set(top.parents), reverse=True):
        _sync_folder(folder)


def _sync_folder(folder: Path) -> None:
    try:
        with _descriptor(folder, os.O_RDONLY) as opened:
            os.fsync(opened)
    except OSError as error:  # Windows and some network file systems have no such thing
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise


@contextmanager
def _descriptor(path: Path, flags: int) -> Iterator[int]:
    opened = os.open(path, flags)
    try:
        yield opened
    finally:
        os.close(opened)
