"""Storing a sweep, with made-up endings in place of a simulator."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

from reverbnet.models.settled import numbered
from reverbnet.protocols.running.chunks import run_chunks
from reverbnet.protocols.storage import blocks, shards
from reverbnet.protocols.storage.arrays import StoredArray
from reverbnet.protocols.storage.blocks import Packed
from reverbnet.protocols.storage.writer import writing
from reverbnet.protocols.sweeps import tally
from reverbnet.protocols.sweeps.stimuli import MAX_STIMULI, SampledStimuli

from support.folders import contents

COUNT = 1000
ENDS = np.random.default_rng(0).integers(-1, 3 + np.arange(COUNT) // 20)  # new cycles turn up all along


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 4 * 16)
    monkeypatch.setattr(shards, "SHARD_BLOCKS", 5)


def settle(start, stop):
    ends = ENDS[start:stop]
    return numbered(ends >= 0, np.arange(start, stop), ends, ends[ends > 0, None].astype(np.int32))


def store_all(out, batch, settle=settle, **running):
    with writing(out, kind="toy", parameters={}, seed=0) as store:
        counted = tally.Tally(store, width=1)
        counted.run(settle, SampledStimuli(2, 2, COUNT, 0), batch, threads=True, **{"scheduler": None} | running)
        store.finish({}, {"counts": [counted.unsettled, counted.dead, *counted.domain_sizes]})
    return out


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize(("before", "after"), [(7, 64), (64, 7), (48, 100), (16, 2000)])
def test_a_sweep_resumes_in_chunks_of_any_size(tmp_path, before, after, workers):
    def interrupted(start, stop):
        if stop > 600:
            raise KeyboardInterrupt
        return settle(start, stop)

    with pytest.raises(KeyboardInterrupt):
        store_all(tmp_path / "resumed", before, interrupted, workers=workers)
    starts = []
    store_all(tmp_path / "resumed", after, lambda *span: starts.append(span[0]) or settle(*span), workers=workers)
    assert workers > 1 or min(starts) > 600 - before
    assert contents(tmp_path / "resumed") == contents(store_all(tmp_path / "whole", COUNT, workers=1))

    stored, whole = zarr.open_group(tmp_path / "resumed/arrays.zarr", mode="r"), settle(0, COUNT)
    assert np.array_equal(stored["regime"], whole.regime)
    assert np.array_equal(stored["relaxation"], whole.relaxation)
    assert np.array_equal(stored["state"], whole.states)
    assert np.array_equal(stored["counts"], np.bincount(whole.regime + 1))
    assert np.array_equal(stored["first_stimulus"], np.unique(whole.regime, return_index=True)[1][2:])


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("batch", [3, 5, 16, 40, 500])
def test_a_clusters_larger_chunks_store_the_same(tmp_path, monkeypatch, batch):
    def interrupted(start, stop):
        return settle(start, stop) if stop < 100 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        store_all(tmp_path / "resumed", 7, interrupted, workers=1)
    monkeypatch.setattr(tally, "run_chunks", lambda *given, scheduler, **options: run_chunks(*given, **options))
    monkeypatch.setattr(tally.cluster, "slots", lambda scheduler: 2)
    store_all(tmp_path / "resumed", batch, scheduler="elsewhere", workers=2)
    assert contents(tmp_path / "resumed") == contents(store_all(tmp_path / "whole", COUNT, workers=1))


@given(st.integers(0, 9), st.lists(st.integers(1, 12), min_size=1, max_size=6))
def test_rows_that_are_packed_in_parts_are_packed_as_if_whole(start, lengths):
    rows, packed = np.arange(sum(lengths)), Packed.cut(np.arange(0), start, 4)
    for part in np.split(rows, np.cumsum(lengths)[:-1]):
        packed = packed.followed_by(Packed.cut(part, start + len(packed), 4), start)
    packed, whole = packed.sealed(), Packed.cut(rows, start, 4).sealed()
    assert (packed.head.tolist(), packed.whole, packed.tail.tolist()) == (
        whole.head.tolist(),
        whole.whole,
        whole.tail.tolist(),
    )


def test_the_largest_sweep_needs_few_files(tmp_path):
    array = StoredArray.empty(tmp_path, np.empty(0, np.int32), shards.SHARD_BLOCKS)
    assert 2 * MAX_STIMULI / (array.block_rows * array.shards.shard_blocks) < 100_000
