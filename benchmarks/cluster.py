"""What a sweep's chunk costs on a Dask worker and in the thread that stores it, and so what 10¹² stimuli need."""

import tempfile
import time

import psutil
from distributed import Client

from benchmarks.harness import Figure, report
from reverbnet import models, protocols
from reverbnet.protocols.sweeps.stimuli import MAX_STIMULI

CASES = {"ring 20": models.Ring(net=20, stimuli="extended"), "lattice, window 8": models.Lattice(window=8)}


def measure() -> list[Figure]:
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        (worker,) = map(psutil.Process, client.run(lambda: psutil.Process().pid).values())
        return [figure for name, model in CASES.items() for figure in _figures(name, model, client, worker)]


def _figures(name: str, model: models.Ring | models.Lattice, client: Client, worker: psutil.Process) -> list[Figure]:
    protocols.sweep(model, sample=1000, verify=False, scheduler=client)  # imports and compiles
    with tempfile.TemporaryDirectory() as out:
        worked, stored = sum(worker.cpu_times()[:2]), time.thread_time()
        result = protocols.sweep(model, verify=False, scheduler=client, out=out)
        worked, stored = sum(worker.cpu_times()[:2]) - worked, time.thread_time() - stored
        scale, size = MAX_STIMULI / len(result.stimuli), sum(file.stat().st_size for file in result.path.rglob("*"))
    return [
        Figure(f"{name}: a million stimuli on a worker", worked * scale / 1e3, "ms"),
        Figure(f"{name}: a million stimuli in the storing thread", stored * scale / 1e3, "ms"),
        Figure(f"{name}: 10¹² stimuli, workers", worked * scale / 3600, "core hours"),
        Figure(f"{name}: 10¹² stimuli, storing", stored * scale / 3600, "hours"),
        Figure(f"{name}: 10¹² stimuli, on disk", size * scale / 1e9, "GB"),
    ]


if __name__ == "__main__":
    report(measure())
