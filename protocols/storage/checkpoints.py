"""How far an unfinished run has come. Replacing a checkpoint file is what commits a chunk.

The latest checkpoint outlives the process. Waiting for the disk to take every block would cost more than computing
it, so a power cut may leave that checkpoint ahead of its blocks. Two spares are therefore replaced in turn, so rarely
that the system has always written the older one, and all that it names, to the disk.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

from reverbnet.protocols.storage import files
from reverbnet.protocols.storage.arrays import CODEC, StoredArray

LATEST = "checkpoint"
SPARES = ("checkpoint.a", "checkpoint.b")


@dataclass(frozen=True)
class Checkpoint:
    chunks: int = 0
    arrays: dict[str, StoredArray] = field(default_factory=dict)
    total: int | None = None

    def write(self, file: Path) -> None:
        """One line of JSON, then the compressed tail of each array."""
        tails = [CODEC.encode(array.tail) if len(array.tail) else b"" for array in self.arrays.values()]
        header = {
            "chunks": self.chunks,
            "total": self.total,
            "arrays": {name: array.description() for name, array in self.arrays.items()},
            "tail_bytes": [len(tail) for tail in tails],
        }
        data = b"".join([json.dumps(header).encode(), b"\n", *tails])
        files.replace(file, data + files.seal(data))


def saved(folder: Path) -> list[Checkpoint]:
    """The checkpoints that can be read, the furthest first."""
    found = []
    for name in (LATEST, *SPARES):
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
                array.verify()
        except files.Damage:
            continue
        return checkpoint
    return Checkpoint()


def remove(folder: Path) -> None:
    for name in (LATEST, *SPARES):
        (folder / name).unlink(missing_ok=True)
        (folder / (name + files.PARTIAL)).unlink(missing_ok=True)


def _parse(folder: Path, data: bytes) -> Checkpoint:
    line, _, tails = data.partition(b"\n")
    header = json.loads(line)
    arrays = {}
    for (name, description), size in zip(header["arrays"].items(), header["tail_bytes"], strict=True):
        tail, tails = tails[:size], tails[size:]
        arrays[name] = StoredArray.described(folder / files.ARRAYS / name, description, tail and CODEC.decode(tail))
    return Checkpoint(header["chunks"], arrays, header["total"])
