"""What a power cut would leave is whatever had been synced, so these tests follow the order of the syncs."""

import os
from pathlib import Path

import pytest

from reverbnet.protocols.storage import shards, writer

from support import toy_protocol


@pytest.fixture
def events(monkeypatch):
    """("sync", inode, size), ("rename", name) and ("remove", name), in order."""
    seen, fsync, replace, unlink = [], os.fsync, Path.replace, Path.unlink

    def syncing(descriptor):
        status = os.fstat(descriptor)
        seen.append(("sync", status.st_ino, status.st_size))
        fsync(descriptor)

    def removing(path, missing_ok=False):
        seen.extend([("remove", path.name)] * path.exists())
        unlink(path, missing_ok)

    monkeypatch.setattr(shards, "SHARD_BLOCKS", toy_protocol.SMALL_SHARD)
    monkeypatch.setattr(os, "fsync", syncing)
    monkeypatch.setattr(os, "sync", None)
    monkeypatch.setattr(Path, "replace", lambda path, new: seen.append(("rename", new.name)) or replace(path, new))
    monkeypatch.setattr(Path, "unlink", removing)
    return seen


def synced(path):
    return "sync", path.stat().st_ino, path.stat().st_size


def last(events, event):
    return len(events) - 1 - events[::-1].index(event)


@pytest.mark.parametrize("seconds", [0, 60])
def test_the_disk_gets_the_arrays_then_the_manifest_and_only_then_loses_the_checkpoints(
    tmp_path, events, monkeypatch, seconds
):
    monkeypatch.setattr(writer, "SECONDS_BETWEEN_SYNCS", seconds)
    out = toy_protocol.run(tmp_path / "new" / "result").path
    finished = last(events, ("rename", "result.json"))
    for path in (*out.rglob("*"), out, out.parent, tmp_path):
        assert synced(path) in events[:finished], path
    assert events[finished + 1 : finished + 3] == [synced(out), ("remove", "checkpoint")]


def test_a_spare_checkpoint_is_written_after_the_blocks_that_it_names(tmp_path, events, monkeypatch):
    monkeypatch.setattr(writer, "SECONDS_BETWEEN_SYNCS", 0)
    with pytest.raises(KeyboardInterrupt):
        toy_protocol.run(tmp_path, work=toy_protocol.failing_at(5))
    named = [*tmp_path.glob("arrays.zarr/*/*"), tmp_path / "checkpoint.a"]
    assert len(named) > 2
    assert all(synced(path) in events[: last(events, ("rename", "checkpoint.a"))] for path in named)


def test_a_temporary_result_waits_for_no_disk(events):
    toy_protocol.run(None)
    assert not [event for event in events if event[0] == "sync"]
