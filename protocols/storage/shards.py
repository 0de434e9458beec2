"""The files that hold an array's sealed blocks.

A shard is Zarr's: blocks end to end, then an index of where each lies. Blocks are only ever appended, and the index
comes last, so whatever a killed process left behind the committed blocks is simply written over. Format 1 had a file
for each block, which is a shard of one block without an index.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from reverbnet.protocols.storage import files

SHARD_BLOCKS = 256
_ABSENT = 2**64 - 1  # in Zarr's index
_ENTRY_BYTES = 16


@dataclass(frozen=True, kw_only=True)
class Shards:
    folder: Path
    ndim: int
    shard_blocks: int | None = None  # None in format 1
    blocks: int = 0
    checksum: int = 0  # over the seals of all blocks: finds one that is sound but belongs elsewhere
    unindexed: Sequence[int] = ()  # the sizes of the last shard's blocks, until its index is written

    def files(self, first_block: int = 0) -> list[Path]:
        return [self._file(shard) for shard in range(first_block // self._capacity, self._count)]

    def read(self, block: int) -> bytes:
        shard, place = divmod(block, self._capacity)
        with self._opened(shard) as (stream, edges):
            return self._block(shard, stream, edges[place], edges[place + 1])

    def verify(self) -> None:
        """Raise Damage unless every block is the one that was written."""
        checksum = 0
        for shard in range(self._count):
            with self._opened(shard) as (stream, edges):
                for start, stop in pairwise(edges):
                    seal = self._block(shard, stream, start, stop)[-files.CHECKSUM_BYTES :]
                    checksum = files.checksum(seal, checksum)
        if checksum != self.checksum:
            raise files.Damage(self.folder, "holds blocks that are out of order or belong to another result")

    def appended(self, blocks: Sequence[bytes], *, last: bool = False) -> Self:
        """Write these blocks. After the `last` ones, an array that fills no shard gets a shard of its own size."""
        grown = self
        if last and self.shard_blocks:
            grown = replace(self, shard_blocks=max(1, min(self.shard_blocks, self.blocks + len(blocks))))
        while blocks or (last and grown.unindexed):
            room = grown._capacity - len(grown.unindexed)
            grown, blocks = grown._filled(blocks[:room], indexed=last or len(blocks) >= room), blocks[room:]
        return grown

    @property
    def _capacity(self) -> int:
        return self.shard_blocks or 1

    @property
    def _count(self) -> int:
        return -(-self.blocks // self._capacity)

    def _file(self, shard: int) -> Path:
        return self.folder / ".".join(["c", str(shard), *"0" * (self.ndim - 1)])

    def _filled(self, blocks: Sequence[bytes], indexed: bool) -> Self:
        sizes = (*self.unindexed, *map(len, blocks))
        if not self.blocks:
            self.folder.mkdir(parents=True, exist_ok=True)
        with self._file((self.blocks - len(self.unindexed)) // self._capacity).open(
            "r+b" if self.unindexed else "wb"
        ) as stream:
            if self.unindexed:
                stream.seek(sum(self.unindexed))
                stream.truncate()
            stream.write(b"".join([*blocks, self._index(sizes) if indexed else b""]))
        return replace(
            self,
            blocks=self.blocks + len(blocks),
            checksum=files.checksum(b"".join(block[-files.CHECKSUM_BYTES :] for block in blocks), self.checksum),
            unindexed=() if indexed else sizes,
        )

    def _index(self, sizes: Sequence[int]) -> bytes:
        if not self.shard_blocks:
            return b""
        entries = np.full((self.shard_blocks, 2), _ABSENT, "<u8")
        entries[: len(sizes)] = list(zip(accumulate(sizes, initial=0), sizes, strict=False))
        return entries.tobytes() + files.seal(entries.tobytes())

    @contextmanager
    def _opened(self, shard: int) -> Iterator[tuple[BinaryIO, list[int]]]:
        """The file, and the edges of its blocks."""
        with files.reading(self._file(shard)) as stream:
            if self.unindexed and shard == self._count - 1:
                yield stream, list(accumulate(self.unindexed, initial=0))
            else:
                yield stream, self._edges(shard, stream)

    def _edges(self, shard: int, stream: BinaryIO) -> list[int]:
        end = stream.seek(0, 2)
        if not self.shard_blocks:
            return [0, end]
        start = max(0, end - _ENTRY_BYTES * self.shard_blocks - files.CHECKSUM_BYTES)
        index = self._block(shard, stream, start, end)[: -files.CHECKSUM_BYTES]
        held = min(self.shard_blocks, self.blocks - shard * self.shard_blocks)
        sizes = np.frombuffer(index, "<u8", len(index) // 8)[1 : 2 * held : 2].tolist()
        if len(sizes) != held or sum(sizes) != start:
            raise files.Damage(self._file(shard), "is truncated or altered")
        return list(accumulate(sizes, initial=0))

    def _block(self, shard: int, stream: BinaryIO, start: int, stop: int) -> bytes:
        stream.seek(start)
        block = stream.read(stop - start)
        if not files.is_sealed(block):
            raise files.Damage(self._file(shard), "is truncated or altered")
        return block
