import os
import resource
import signal
import subprocess
import sys
import time
import tracemalloc
from importlib import metadata

import numpy as np
import pytest

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import manifest, shards, writer
from reverbnet.protocols.storage.reader import Stored

from support import toy_protocol
from support.folders import contents, wait_until


@pytest.fixture(scope="module", autouse=True)
def small_shards():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shards, "SHARD_BLOCKS", toy_protocol.SMALL_SHARD)
        yield


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, small_shards):
    return contents(toy_protocol.run(tmp_path_factory.mktemp("undisturbed")).path)


def interrupt(out, at):
    with pytest.raises(KeyboardInterrupt):
        toy_protocol.run(out, work=toy_protocol.failing_at(at))


def chunks_run_on_resuming(out):
    done = []
    toy_protocol.run(out, work=lambda index: done.append(index) or toy_protocol.chunk(index))
    return done


def test_an_interrupted_run_says_what_is_missing_and_goes_on_from_there(tmp_path, undisturbed):
    interrupt(tmp_path, at=4)
    with pytest.raises(StoreError, match="unfinished toy result: the last 2 of its 6 chunks are missing"):
        Stored(tmp_path)
    assert chunks_run_on_resuming(tmp_path) == [4, 5]
    assert contents(tmp_path) == undisturbed


# Each run is a fork that kills itself at its nth file operation, which Python's audit events let it count.
KILL_AT_EVERY_OPERATION = """
import itertools, os, signal, sys
from support import toy_protocol

toy_protocol.shards.SHARD_BLOCKS = toy_protocol.SMALL_SHARD
toy_protocol.run(None, 1)
for moment in itertools.count():
    if not os.fork():
        out, operations = f"{sys.argv[1]}/{moment}", itertools.count()
        sys.addaudithook(
            lambda event, details: out in str(details[:1]) and next(operations) == moment
            and os.kill(os.getpid(), signal.SIGKILL)
        )
        toy_protocol.run(out)
        os._exit(0)
    if os.wait()[1] != signal.SIGKILL:
        break
"""


def test_a_kill_before_any_file_operation_loses_nothing(tmp_path, undisturbed):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-c", KILL_AT_EVERY_OPERATION, tmp_path], check=True, env=environment)
    assert len(list(tmp_path.iterdir())) > 40
    for out in tmp_path.iterdir():
        toy_protocol.run(out)
        assert contents(out) == undisturbed


def test_kills_at_seeded_moments_lose_nothing(tmp_path):
    chunks, out, generator = 400, tmp_path / "killed", np.random.default_rng(0)
    for stop in [signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM] * 2:
        blocks = len(list(out.glob("*/long/c.*")))
        command = [sys.executable, toy_protocol.__file__, out, str(chunks), "1"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            wait_until((out / f"arrays.zarr/long/c.{blocks + 3}").exists)
            time.sleep(generator.uniform(0, 0.02))
            process.send_signal(stop)
        assert process.returncode == -stop
        with pytest.raises(StoreError, match="unfinished"):
            Stored(out)
    assert contents(toy_protocol.run(out, chunks).path) == contents(toy_protocol.run(tmp_path / "calm", chunks).path)


@pytest.mark.parametrize("room", [50, 500, 1500])
def test_a_full_disk_is_explained_and_loses_nothing(tmp_path, undisturbed, room):
    """A limit on the size of files makes real writes fail part of the way through."""
    interrupt(tmp_path, at=2)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        with pytest.raises(StoreError, match=r"disk is full.*same command again"):
            toy_protocol.run(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert chunks_run_on_resuming(tmp_path)[0] >= 2
    assert contents(tmp_path) == undisturbed


def test_after_a_power_cut_the_run_falls_back_to_a_spare_checkpoint(tmp_path, undisturbed, monkeypatch):
    monkeypatch.setattr(writer, "SECONDS_BETWEEN_SYNCS", 0)
    interrupt(tmp_path, at=2)
    monkeypatch.undo()
    interrupt(tmp_path, at=5)
    max(tmp_path.glob("*/long/c.*")).write_bytes(b"")
    assert chunks_run_on_resuming(tmp_path) == [2, 3, 4, 5]
    assert contents(tmp_path) == undisturbed


def test_damage_to_an_unfinished_run_is_computed_again(tmp_path, undisturbed):
    interrupt(tmp_path, at=4)
    (tmp_path / "arrays.zarr/long/c.0").unlink()
    assert chunks_run_on_resuming(tmp_path) == [0, 1, 2, 3, 4, 5]
    assert contents(tmp_path) == undisturbed


def test_another_release_does_not_resume(tmp_path, monkeypatch):
    interrupt(tmp_path, at=2)
    monkeypatch.setattr(metadata, "version", lambda package: "99.0")
    with pytest.raises(StoreError, match=r"begun by reverbnet .* this is 99\.0"):
        toy_protocol.run(tmp_path)


@pytest.mark.parametrize(
    ("backend", "computes", "idle"),
    [("brian2", "brian2", "nest-simulator"), ("nest", "nest-simulator", "scikit-learn"), ("compiled", "numba", "neo")],
)
def test_another_version_of_the_simulator_does_not_resume(tmp_path, monkeypatch, backend, computes, idle):
    with pytest.raises(KeyboardInterrupt):
        toy_protocol.run(tmp_path, work=toy_protocol.failing_at(2), backend=backend)
    before, then = contents(tmp_path), manifest.package_versions()
    monkeypatch.setattr(manifest, "package_versions", lambda: then | {computes: "99.0"})
    with pytest.raises(StoreError, match=f"Finish it with {computes}=={then[computes]}"):
        toy_protocol.run(tmp_path, backend=backend)
    assert contents(tmp_path) == before
    monkeypatch.setattr(manifest, "package_versions", lambda: then | {idle: "99.0"})
    toy_protocol.run(tmp_path, backend=backend)


def test_a_run_that_is_now_cut_into_other_chunks_starts_again(tmp_path):
    for total, first in ((6, 0), (6, 1), (7, 0)):
        with writer.writing(tmp_path, kind="toy", parameters={}, seed=0) as store:
            assert store.remaining(total).start == first
            store.commit({"rows": [total]})
    assert store.array("rows")[:].tolist() == [7]


def test_neither_memory_nor_the_checkpoint_grows_with_the_chunks(tmp_path):
    rows, sizes = np.zeros(2**17, np.int64), []
    with writer.writing(tmp_path, kind="toy", parameters={}, seed=0) as store:
        tracemalloc.start()
        for _ in range(2):
            for _ in range(150):
                store.commit({"rows": rows})
            sizes.append((tracemalloc.get_traced_memory()[0], (tmp_path / "checkpoint").stat().st_size))
        tracemalloc.stop()
    assert sizes[1][0] - sizes[0][0] < 50_000
    assert sizes[1][1] - sizes[0][1] < 5
