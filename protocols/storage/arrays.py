"""Zarr 3 arrays that grow along their first axis.

The blocks are encoded here and not by the zarr package, for two reasons: it cannot append to several arrays in one
atomic step, and importing it takes longer than most sweeps. A full block is written once and never touched again; the
rows after the last full block, the tail, stay out of the array's folder until the array is closed.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numcodecs import Zstd
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import files

BLOCK_BYTES = 2**20
METADATA = "zarr.json"
CODEC = Zstd(level=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredArray(NDArrayOperatorsMixin):
    """A read-only array on disk. Indexing reads only the blocks that it needs and returns NumPy values.

    Arithmetic, comparisons and NumPy's functions read all of it.
    """

    folder: Path
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    block_rows: int
    blocks: int = 0
    checksum: int = 0  # over the seals of all blocks: finds one that is sound but belongs elsewhere
    tail: NDArray[Any]
    keep_alive: object = None

    @classmethod
    def empty(cls, folder: Path, like: NDArray[Any]) -> Self:
        if like.dtype.kind not in "biuf" or like.ndim == 0:
            raise TypeError(f"{folder.name}: expected rows of numbers, got {like.dtype} of shape {like.shape}")
        row_bytes = like.itemsize * math.prod(like.shape[1:])
        block_rows = max(1, BLOCK_BYTES // max(1, row_bytes))
        return cls.described(
            folder, {"dtype": like.dtype.name, "shape": [0, *like.shape[1:]], "block_rows": block_rows}
        )

    @classmethod
    def described(cls, folder: Path, description: dict[str, Any], tail: bytes = b"") -> Self:
        dtype, shape = np.dtype(description["dtype"]).newbyteorder("<"), tuple(description["shape"])
        rows = np.frombuffer(tail, dtype).reshape(-1, *shape[1:]) if tail else np.empty((0, *shape[1:]), dtype)
        fields: dict[str, Any] = description | {"dtype": dtype, "shape": shape}
        return cls(**fields, folder=folder, tail=rows)

    def description(self) -> dict[str, Any]:
        return {
            "dtype": self.dtype.name,
            "shape": list(self.shape),
            "block_rows": self.block_rows,
            "blocks": self.blocks,
            "checksum": self.checksum,
        }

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

    def block_file(self, index: int) -> Path:
        return self.folder / ".".join(["c", str(index), *"0" * (self.ndim - 1)])

    def verify(self) -> None:
        """Raise Damage unless every block is the one that was written."""
        checksum = 0
        for index in range(self.blocks):
            checksum = files.checksum(files.seal(files.read_sealed(self.block_file(index))), checksum)
        if checksum != self.checksum:
            raise files.Damage(self.folder, "holds blocks that are out of order or belong to another result")

    def extended(self, values: ArrayLike) -> Self:
        """Write the blocks that these rows complete. This array stays valid; the longer one is returned."""
        rows = self._conforming(np.asarray(values))
        grown = replace(self, shape=(len(self) + len(rows), *self.shape[1:]))
        if not rows.size:
            return grown
        missing = self.block_rows - len(self.tail)
        block = np.concatenate([self.tail, rows[:missing]]) if len(self.tail) else rows[:missing]
        rows = rows[missing:]
        while len(block) == self.block_rows:
            grown = grown._with_block(block)
            block, rows = rows[: self.block_rows], rows[self.block_rows :]
        return replace(grown, tail=block.copy())

    def closed(self) -> Self:
        """Write the tail as the last block, which Zarr wants at full size."""
        whole = replace(self, tail=self.tail[:0], block_rows=self.block_rows if self.blocks else max(1, len(self)))
        if not len(self.tail):
            return whole
        block = np.zeros((whole.block_rows, *self.shape[1:]), self.dtype)
        block[: len(self.tail)] = self.tail
        return whole._with_block(block)

    def metadata(self) -> bytes:
        block_shape = [self.block_rows, *(max(1, length) for length in self.shape[1:])]
        document = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": block_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": self.dtype.type(0).item(),
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "zstd", "configuration": {"level": CODEC.level, "checksum": False}},
                {"name": "crc32c"},
            ],
        }
        return json.dumps(document).encode()

    def _with_block(self, block: NDArray[Any]) -> Self:
        data = CODEC.encode(block)
        seal = files.seal(data)
        if not self.blocks:
            self.folder.mkdir(parents=True, exist_ok=True)
        self.block_file(self.blocks).write_bytes(data + seal)
        return replace(self, blocks=self.blocks + 1, checksum=files.checksum(seal, self.checksum))

    def _conforming(self, rows: NDArray[Any]) -> NDArray[Any]:
        converted = np.ascontiguousarray(rows, self.dtype)
        lossless = rows.dtype == self.dtype or np.array_equal(converted, rows, equal_nan=True)
        if rows.ndim != self.ndim or rows.shape[1:] != self.shape[1:] or not lossless:
            raise TypeError(f"expected rows that fit {self!r}, got {rows.dtype} of shape {rows.shape}")
        return converted

    def _block(self, index: int) -> NDArray[Any]:
        if index == self.blocks:
            return self.tail
        try:
            data = files.read_sealed(self.block_file(index))
        except files.Damage as damage:
            raise StoreError(f"the result is damaged: {damage.file} {damage.problem}") from None
        return np.frombuffer(CODEC.decode(data), self.dtype).reshape(-1, *self.shape[1:])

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
