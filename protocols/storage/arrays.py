"""Zarr 3 arrays that grow along their first axis.

The blocks are encoded here and not by the zarr package, for two reasons: it cannot append to several arrays in one
atomic step, and importing it takes longer than most sweeps. A full block is written once and never touched again; the
rows after the last full block, the tail, stay out of the array's folder until the array is closed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import blocks, files
from reverbnet.protocols.storage.blocks import Packed
from reverbnet.protocols.storage.shards import Shards
from reverbnet.protocols.storage.temporary import TemporaryFolder

Rows = ArrayLike | Packed


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredArray(NDArrayOperatorsMixin):
    """A read-only array on disk. Indexing reads only the blocks that it needs and returns NumPy values.

    Arithmetic, comparisons and NumPy's functions read all of it.
    """

    shards: Shards
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    block_rows: int
    tail: NDArray[Any]
    temporary: TemporaryFolder | None = None

    @classmethod
    def empty(cls, folder: Path, rows: Rows, shard_blocks: int | None) -> Self:
        like = rows.head if isinstance(rows, Packed) else np.asarray(rows)
        if like.dtype.kind not in "biuf" or like.ndim == 0:
            raise TypeError(f"{folder.name}: expected rows of numbers, got {like.dtype} of shape {like.shape}")
        description = {"dtype": like.dtype, "shape": [0, *like.shape[1:]], "block_rows": blocks.rows_in_a_block(like)}
        return cls.described(folder, description | {"shard_blocks": shard_blocks})

    @classmethod
    def described(
        cls, folder: Path, description: dict[str, Any], tail: bytes = b"", temporary: TemporaryFolder | None = None
    ) -> Self:
        stored = dict(description)
        dtype, shape = np.dtype(stored.pop("dtype")).newbyteorder("<"), tuple(stored.pop("shape"))
        rows = np.frombuffer(blocks.decompressed(tail), dtype) if tail else np.empty(0, dtype)
        return cls(
            dtype=dtype,
            shape=shape,
            block_rows=stored.pop("block_rows"),
            shards=Shards(folder=folder, ndim=len(shape), **stored),
            tail=rows.reshape(-1 if tail else 0, *shape[1:]),
            temporary=temporary,
        )

    def description(self) -> dict[str, Any]:
        sharding = {"shard_blocks": self.shards.shard_blocks, "unindexed": self.shards.unindexed}
        return {
            "dtype": self.dtype.name,
            "shape": list(self.shape),
            "block_rows": self.block_rows,
            "blocks": self.shards.blocks,
            "checksum": self.shards.checksum,
            **{key: value for key, value in sharding.items() if value},
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.folder, self.description(), self.compressed_tail, self.temporary)

    @cached_property
    def compressed_tail(self) -> bytes:
        return blocks.compressed(self.tail) if len(self.tail) else b""

    @property
    def folder(self) -> Path:
        return self.shards.folder

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<StoredArray {self.folder.name} {self.shape} {self.dtype.name}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, StoredArray) for out in options.get("out", ())):
            return NotImplemented
        loaded = (value[:] if isinstance(value, StoredArray) else value for value in inputs)
        return getattr(ufunc, method)(*loaded, **options)

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), self.block_rows):
            yield from self[start : start + self.block_rows]

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if first is Ellipsis or first is None or not self.size:
            return (self[:] if self.size else np.empty(self.shape, self.dtype))[key]
        if isinstance(first, slice):
            return self._span(range(len(self))[first])[:, *rest]
        index = np.asarray(first)
        if index.dtype == bool and index.ndim > 1:
            return self[*index.nonzero(), *rest]
        rows = self._row_numbers(index)
        wanted, places = np.unique(rows, return_inverse=True)
        return self._gather(wanted)[places.reshape(rows.shape)[()], *rest]

    def extended(self, values: Rows) -> Self:
        """Write the blocks that these rows complete. This array stays valid; the longer one is returned."""
        if not isinstance(values, Packed):
            rows = self._conforming(np.asarray(values))
            if not rows.size:
                return replace(self, shape=(len(self) + len(rows), *self.shape[1:])) if len(rows) else self
            values = Packed.cut(rows, len(self), self.block_rows)
        tail, full = np.concatenate([self.tail, self._conforming(values.head)]), []
        if len(tail) == self.block_rows:
            tail, full = tail[:0], [blocks.sealed(tail)]
        if len(values) > len(values.head) or len(tail) > self.block_rows:
            if len(tail) or values.block_rows != self.block_rows or values.head.dtype != self.dtype:
                raise TypeError(f"expected rows that were packed for the end of {self!r}")
            tail, full = values.tail, [*full, *map(bytes, values.sealed().whole)]
        shape = (len(self) + len(values), *self.shape[1:])
        return replace(self, shape=shape, tail=tail, shards=self.shards.appended(full))

    def closed(self) -> Self:
        """Write the tail as the last block, which Zarr wants at full size."""
        block_rows, last = self.block_rows if self.shards.blocks else max(1, len(self)), []
        if len(self.tail):
            block = np.zeros((block_rows, *self.shape[1:]), self.dtype)
            block[: len(self.tail)] = self.tail
            last = [blocks.sealed(block)]
        return replace(self, tail=self.tail[:0], block_rows=block_rows, shards=self.shards.appended(last, last=True))

    def _conforming(self, rows: NDArray[Any]) -> NDArray[Any]:
        converted = np.ascontiguousarray(rows, self.dtype)
        lossless = rows.dtype == self.dtype or np.array_equal(converted, rows, equal_nan=True)
        if rows.ndim != self.ndim or rows.shape[1:] != self.shape[1:] or not lossless:
            raise TypeError(f"expected rows that fit {self!r}, got {rows.dtype} of shape {rows.shape}")
        return converted

    def _block(self, index: int) -> NDArray[Any]:
        if index == self.shards.blocks:
            return self.tail
        try:
            return blocks.unsealed(self.shards.read(index), self.tail)
        except files.Damage as damage:
            raise StoreError(f"the result is damaged: {damage.file} {damage.problem}") from None

    def _span(self, rows: range) -> NDArray[Any]:
        if rows.step < 0:
            return self._span(rows[::-1])[::-1]
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        done = 0
        while done < len(rows):
            index, offset = divmod(rows[done], self.block_rows)
            part = self._block(index)[offset :: rows.step][: len(rows) - done]
            values[done : done + len(part)] = part
            done += len(part)
        return values

    def _row_numbers(self, index: NDArray[Any]) -> NDArray[np.int64]:
        if index.dtype == bool and index.shape == (len(self),):
            return np.flatnonzero(index)
        if index.size and index.dtype.kind not in "iu":
            raise IndexError(f"expected whole numbers or a mask of {len(self):,} rows, got {index.dtype} {index.shape}")
        if index.size and not -len(self) <= int(index.min()) <= int(index.max()) < len(self):
            raise IndexError(f"index out of range for {len(self):,} rows")
        return np.asarray(index.astype(np.int64) % len(self))

    def _gather(self, ascending: NDArray[np.int64]) -> NDArray[Any]:
        values = np.empty((len(ascending), *self.shape[1:]), self.dtype)
        indices, starts, counts = np.unique(ascending // self.block_rows, return_index=True, return_counts=True)
        for index, start, stop in zip(indices, starts, starts + counts, strict=True):
            values[start:stop] = self._block(int(index))[ascending[start:stop] % self.block_rows]
        return values


def _unpickled(
    folder: Path, description: dict[str, Any], tail: bytes, temporary: TemporaryFolder | None
) -> StoredArray:
    moved = temporary.path / files.ARRAYS / folder.name if temporary else folder
    return StoredArray.described(moved, description, tail, temporary)
