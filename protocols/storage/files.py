"""The names in a result's folder, and files that carry their own checksum."""

import os
from pathlib import Path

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


def read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        raise Damage(file, "is missing") from None
    except OSError as error:
        raise Damage(file, f"cannot be read ({error.strerror})") from None


def read_sealed(file: Path) -> bytes:
    content = read(file)
    data = content[:-CHECKSUM_BYTES]
    if not data or seal(data) != content[-CHECKSUM_BYTES:]:
        raise Damage(file, "is truncated or altered")
    return data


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
