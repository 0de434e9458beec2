"""How far an unfinished run has come. Replacing a checkpoint file is what commits a chunk.

The latest checkpoint outlives the process. Waiting for the disk to take every block would cost more than computing
it, so a power cut may leave that checkpoint ahead of its blocks. Now and then the blocks are therefore synced, and
only then a spare checkpoint that names them.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reverbnet.protocols.storage import blocks, files
from reverbnet.protocols.storage.arrays import StoredArray

LATEST = "checkpoint"
SYNCED = "checkpoint.a"
_NAMES = (LATEST, SYNCED, "checkpoint.b")  # format 1 had two spares


@dataclass(frozen=True)
class Checkpoint:
    chunks: int = 0
    arrays: dict[str, StoredArray] = field(default_factory=dict)
    total: int | None = None
    counts: NDArray[np.int64] | None = None  # the protocol's running totals

    def write(self, file: Path, *, durable: bool = False) -> None:
        """One line of JSON, then the compressed tail of each array, and the counts."""
        tails = [array.compressed_tail for array in self.arrays.values()]
        header = {
            "chunks": self.chunks,
            "total": self.total,
            "arrays": {name: array.description() for name, array in self.arrays.items()},
            "tail_bytes": [len(tail) for tail in tails],
        }
        counts = b"" if self.counts is None else blocks.compressed(self.counts.astype("<i8"))
        data = b"".join([json.dumps(header).encode(), b"\n", *tails, counts])
        files.replace(file, data + files.seal(data), durable=durable)


def saved(folder: Path) -> list[Checkpoint]:
    """The checkpoints that can be read, the furthest first."""
    found = []
    for name in _NAMES:
        try:
            found.append(_parse(folder, files.read_sealed(folder / name)))
        except files.Damage:
            continue
    return sorted(found, key=lambda checkpoint: -checkpoint.chunks)


def last_sound(folder: Path) -> Checkpoint:
    """The furthest point whose blocks are all intact. Chunks are pure, so whatever came later is simply run again."""
    for checkpoint in saved(folder):
        try:
            for array in checkpoint.arrays.values():
                array.shards.verify()
        except files.Damage:
            continue
        return checkpoint
    return Checkpoint()


def remove(folder: Path) -> None:
    for name in _NAMES:
        (folder / name).unlink(missing_ok=True)
        (folder / (name + files.PARTIAL)).unlink(missing_ok=True)


def _parse(folder: Path, data: bytes) -> Checkpoint:
    line, _, tails = data.partition(b"\n")
    header = json.loads(line)
    arrays = {}
    for (name, description), size in zip(header["arrays"].items(), header["tail_bytes"], strict=True):
        tail, tails = tails[:size], tails[size:]
        arrays[name] = StoredArray.described(folder / files.ARRAYS / name, description, tail)
    counts = np.frombuffer(blocks.decompressed(tails), "<i8") if tails else None
    return Checkpoint(header["chunks"], arrays, header["total"], counts)
