import os
import socket
import sys
import threading
import time

import pytest

from reverbnet import models, protocols
from reverbnet.models.errors import BackendError, ValidationError
from reverbnet.protocols.running import cluster as dask_runner
from reverbnet.protocols.running.chunks import run_chunks
from reverbnet.protocols.storage import blocks, manifest

from support import toy_protocol
from support.cluster import running
from support.folders import contents, wait_until


def test_a_worker_killed_in_mid_run_loses_no_chunk(cluster):
    def work(index):
        time.sleep(0.02)
        return index, os.getpid()

    results = []
    for result in run_chunks(work, range(60), scheduler=cluster.address):
        results.append(result)
        if len(results) == 20:
            cluster.workers[0].kill()
            cluster.workers[0].wait()
    indices, pids = zip(*results, strict=True)
    assert indices == tuple(range(60))
    assert set(pids) == {worker.pid for worker in cluster.workers}


def test_workers_compress_a_sweep_and_the_command_only_writes(cluster, tmp_path, monkeypatch):
    ring = {"network": models.Ring(net=9, stimuli="extended"), "sample": 2**22, "verify": False}
    protocols.sweep(**ring, out=tmp_path / "here", workers=1)
    sizes, compressed = [], blocks.compressed
    monkeypatch.setattr(blocks, "compressed", lambda rows: sizes.append(rows.nbytes) or compressed(rows))
    monkeypatch.setattr(blocks, "unsealed", None)
    protocols.sweep(**ring, out=tmp_path / "there", scheduler=cluster.client)
    assert sum(sizes) < blocks.BLOCK_BYTES
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_a_users_client_is_left_open_and_without_our_tasks(cluster):
    results = run_chunks(lambda index: -index, range(10**12), scheduler=cluster.client, threads=True)
    assert [next(results) for _ in range(5)] == [0, -1, -2, -3, -4]
    results.close()
    wait_until(lambda: not cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


def test_simulations_never_overlap_within_a_worker(cluster):
    def work(index):
        time.sleep(0.01)
        return os.getpid(), threading.get_ident()

    places = set(run_chunks(work, range(20), scheduler=cluster.client))
    assert len(places) == len({pid for pid, _ in places})


def test_an_error_on_a_worker_arrives_as_itself(cluster):
    def work(index):
        raise ValidationError("delay", "too short")

    with pytest.raises(ValidationError, match="delay: too short"):
        list(run_chunks(work, range(3), scheduler=cluster.client))


def test_a_module_that_the_workers_lack_is_named(cluster):
    with pytest.raises(BackendError, match="lacks the module support"):
        list(run_chunks(toy_protocol.chunk, range(3), scheduler=cluster.client))


@pytest.mark.parametrize("package", ["reverbnet", "brian2", "nest-simulator", "pynn", "numba", "numpy"])
def test_workers_with_another_version_of_what_computes_are_refused(cluster, monkeypatch, package):
    here = manifest.package_versions() | {package: "99.0", "scikit-learn": "99.0"}
    monkeypatch.setattr(dask_runner, "_versions", lambda: here)
    with pytest.raises(BackendError, match=rf"worker has {package} .* install 99\.0 there"):
        list(run_chunks(abs, range(3), scheduler=cluster.client))


def test_a_scheduler_without_workers_is_waited_for_and_its_loss_is_explained(tmp_path, capsys):
    with running(tmp_path) as empty:
        said = []

        def kill_once_waiting():
            wait_until(lambda: said.append(capsys.readouterr().err) or "Waiting for a worker" in "".join(said))
            empty.scheduler.kill()

        threading.Thread(target=kill_once_waiting, daemon=True).start()
        with pytest.raises(BackendError, match=r"lost the Dask scheduler.*resume"):
            list(run_chunks(abs, range(3), scheduler=empty.address))


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_refuses_or_never_answers_is_a_clear_error(monkeypatch, listening):
    monkeypatch.setattr(dask_runner, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(BackendError, match=f"cannot reach a Dask scheduler at {address}"):
            list(run_chunks(abs, range(3), scheduler=address))


def test_a_workers_address_is_not_taken_for_a_schedulers(cluster):
    with pytest.raises(BackendError, match="a Worker answers there"):
        list(run_chunks(abs, range(3), scheduler=min(cluster.client.nthreads())))


def test_without_dask_the_error_says_what_to_install(connected, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BackendError, match=r"reverbnet\[dask\]"):
        run_chunks(abs, range(3), scheduler=connected.address)
