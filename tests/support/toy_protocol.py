"""A protocol without a simulator, to test storing and running alone. As a script: OUT CHUNKS WORKERS."""

import sys

import numpy as np

from reverbnet.protocols.running.chunks import run_chunks
from reverbnet.protocols.storage import shards
from reverbnet.protocols.storage.writer import writing

SMALL_SHARD = 2  # blocks, so that a short run fills some shards


def chunk(index):
    """Of uneven lengths, so that commits and blocks end in different places."""
    generator = np.random.default_rng(index)
    count = int(generator.integers(0, 200_000))
    return {"long": np.arange(count) // 100 + index, "pairs": generator.random((index % 3, 2))}


def run(out, chunks=6, *, work=chunk, seed=0, workers=1, **parameters):
    with writing(out, kind="toy", parameters={"chunks": chunks, **parameters}, seed=seed) as store:
        if not store.finished:
            for rows in run_chunks(work, store.remaining(chunks), workers=workers):
                store.commit(rows)
            store.finish({"rows": len(store.array("long"))}, {"last": store.array("long")[-3:]})
    return store.result()


def failing_at(last, error=KeyboardInterrupt):
    def work(index):
        if index == last:
            raise error
        return chunk(index)

    return work


if __name__ == "__main__":
    shards.SHARD_BLOCKS = SMALL_SHARD
    run(sys.argv[1], int(sys.argv[2]), workers=int(sys.argv[3]))
