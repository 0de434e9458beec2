"""A real Dask scheduler and workers, each a process of its own, on loopback only."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from support.folders import wait_until

LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        card = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self.workers = []

    def start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *LOOPBACK_ONLY]
        process = self.cleanup.enter_context(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        self.cleanup.callback(process.kill)
        return process

    def add_worker(self):
        options = ["--no-nanny", "--nthreads", "2", "--memory-limit", "0", "--local-directory", self.folder]
        self.workers.append(self.start("worker", self.address, *options))

    def fill(self, client, count=2):
        """Replace the workers that have been killed, and wait for them."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            self.add_worker()
        client.wait_for_workers(count, timeout=120)


@contextmanager
def running(folder):
    with ExitStack() as cleanup:
        yield Cluster(folder, cleanup)
