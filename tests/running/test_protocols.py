"""Each real protocol gives the same files, byte for byte, however and wherever it ran."""

import subprocess
import sys
import threading

import pytest

from support import experiments
from support.folders import contents, wait_until


@pytest.fixture(scope="module", params=experiments.EXPERIMENTS)
def trial(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    done = subprocess.run([sys.executable, experiments.__file__, request.param, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return experiments.EXPERIMENTS[request.param], folder, done.stdout.count("killed")


def test_real_kills_at_seeded_moments_change_nothing(trial):
    _, folder, kills = trial
    assert kills >= 4
    assert contents(folder / "killed-0") == contents(folder / "killed-1") == contents(folder / "undisturbed")


def test_a_cluster_that_loses_a_worker_changes_nothing(trial, cluster, tmp_path):
    experiment, folder, _ = trial
    victim = cluster.workers[0]

    def kill_in_mid_run():
        wait_until((tmp_path / "checkpoint").exists)
        victim.kill()

    threading.Thread(target=kill_in_mid_run, daemon=True).start()
    experiment(out=tmp_path, scheduler=cluster.address)
    assert victim.wait(timeout=10) < 0
    assert contents(tmp_path) == contents(folder / "undisturbed")
