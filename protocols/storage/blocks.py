"""Rows compressed a block at a time, which a worker can do as well as the process that stores them."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import zstandard
from numpy.typing import NDArray

from reverbnet.protocols.storage import files

BLOCK_BYTES = 2**20
LEVEL = 1


def compressed(data: bytes | NDArray[Any]) -> bytes:
    return zstandard.compress(data if isinstance(data, bytes) else data.ravel().view(np.uint8).data, LEVEL)


def decompressed(data: bytes) -> bytes:
    return zstandard.decompress(data)


def sealed(rows: NDArray[Any]) -> bytes:
    """A block as it is stored: compressed, and followed by its checksum."""
    data = compressed(np.ascontiguousarray(rows, rows.dtype.newbyteorder("<")))
    return data + files.seal(data)


def unsealed(block: bytes, like: NDArray[Any]) -> NDArray[Any]:
    data = decompressed(block[: -files.CHECKSUM_BYTES])
    return np.frombuffer(data, like.dtype.newbyteorder("<")).reshape(-1, *like.shape[1:])


def rows_in_a_block(like: NDArray[Any]) -> int:
    return max(1, BLOCK_BYTES // max(1, like.itemsize * math.prod(like.shape[1:])))


@dataclass(frozen=True, eq=False)
class Packed:
    """Rows cut at the block edges of the array that they will extend: `head`, whole blocks, and `tail`."""

    head: NDArray[Any]
    whole: tuple[NDArray[Any] | bytes, ...]  # bytes once sealed
    tail: NDArray[Any]
    block_rows: int

    @classmethod
    def cut(cls, rows: NDArray[Any], start: int, block_rows: int | None = None) -> Self:
        """`start` is how many rows the array has before these."""
        size = block_rows or rows_in_a_block(rows)
        first = min(-start % size, len(rows))
        last = len(rows) - (len(rows) - first) % size
        whole = tuple(rows[at : at + size] for at in range(first, last, size))
        return cls(rows[:first].copy(), whole, rows[last:].copy(), size)

    def __len__(self) -> int:
        return len(self.head) + len(self.whole) * self.block_rows + len(self.tail)

    def followed_by(self, more: Self, start: int) -> Self:
        """`start` is as these rows were cut with."""
        if len(self) < -start % self.block_rows:  # the head has yet to reach an edge
            return replace(more, head=np.concatenate([self.head, more.head]))
        seam = np.concatenate([self.tail, more.head])
        if 0 < len(seam) < self.block_rows:
            return replace(self, tail=seam)
        return replace(self, whole=(*self.whole, *([sealed(seam)] if len(seam) else []), *more.whole), tail=more.tail)

    def sealed(self) -> Self:
        return replace(self, whole=tuple(part if isinstance(part, bytes) else sealed(part) for part in self.whole))

    def looked_up(self, table: NDArray[Any]) -> Self:
        """Sealed, with `table[value]` in place of each value."""

        def found(part: NDArray[Any] | bytes) -> NDArray[Any]:
            return table.take(unsealed(part, self.head) if isinstance(part, bytes) else part, mode="wrap")

        whole = tuple(sealed(found(part)) for part in self.whole)
        return replace(self, head=found(self.head), whole=whole, tail=found(self.tail))
