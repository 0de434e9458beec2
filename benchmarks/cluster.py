"""What a sweep costs on a Dask worker and in the command that stores it, and so what 10¹² stimuli need."""

import tempfile
import time

import numpy as np
import psutil
from distributed import Client, SubprocessCluster

from benchmarks.harness import Figure, report
from reverbnet import models, protocols
from reverbnet.protocols.sweeps.stimuli import MAX_STIMULI

CASES = {"ring 20, window 128": (models.Ring(net=20), 128), "lattice, window 8": (models.Lattice(), 8)}


def measure() -> list[Figure]:
    # The scheduler has a process of its own, so that its time does not count as the command's.
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with SubprocessCluster(**options) as cluster, Client(cluster.scheduler_address) as client:
        client.wait_for_workers(1)
        (worker,) = map(psutil.Process, client.run(lambda: psutil.Process().pid).values())
        return [figure for name, case in CASES.items() for figure in _figures(name, *case, client, worker)]


def _figures(
    name: str, model: models.Ring | models.Lattice, window: int, client: Client, worker: psutil.Process
) -> list[Figure]:
    def costs(window: int) -> np.ndarray:
        """Stimuli, the worker's CPU time, that of all the command's threads, and bytes."""
        with tempfile.TemporaryDirectory() as out:
            worked, stored = sum(worker.cpu_times()[:2]), time.process_time()
            result = protocols.sweep(model, window=window, verify=False, scheduler=client, out=out)
            worked, stored = sum(worker.cpu_times()[:2]) - worked, time.process_time() - stored
            size = sum(file.stat().st_size for file in result.path.rglob("*") if file.is_file())
            return np.array([len(result.stimuli), worked, stored, size])

    costs(3)  # imports and compiles
    fixed = costs(2)
    added = costs(window) - fixed
    _, worked, stored, size = added * MAX_STIMULI / added[0]
    return [
        Figure(f"{name}: starting and finishing, in the command", 1e3 * fixed[2], "ms"),
        Figure(f"{name}: a million stimuli on a worker", worked / 1e3, "ms"),
        Figure(f"{name}: a million stimuli in the command", stored / 1e3, "ms", at_most=1),
        Figure(f"{name}: 10¹² stimuli, workers", worked / 3600, "core hours"),
        Figure(f"{name}: 10¹² stimuli, storing", stored / 3600, "hours"),
        Figure(f"{name}: 10¹² stimuli, on disk", size / 1e9, "GB"),
    ]


if __name__ == "__main__":
    report(measure())
