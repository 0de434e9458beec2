"""Sweeping the points that a folder lacks. Small ones run side by side, and a large one has all the workers."""

import contextvars
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from reverbnet.models.errors import StoreError
from reverbnet.protocols.running import notice
from reverbnet.protocols.running.chunks import available_cores, run_chunks
from reverbnet.protocols.running.progress import overall
from reverbnet.protocols.scans.jobs import Job, pilot
from reverbnet.protocols.storage import files, manifest
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.writer import explaining_failure
from reverbnet.protocols.sweeps.sweep import Plan, run_sweep

_QUICK_SECONDS = {"compiled": 0.5, "brian2": 10.0, "nest": 10.0}  # too little to keep several workers busy
_SMALL_SECONDS = 20.0  # for one worker, if there are points enough for all
_WORTH_A_SYNC_SECONDS = 0.5
_WORTH_PROCESSES_SECONDS = 10.0  # each must first import its simulator
_LEAST_SECONDS = 0.002
_BATCH_POINTS, _BATCH_WIDTH = 256, 2**20  # whose circuits are held at once


class _Batch(NamedTuple):
    jobs: list[Job]
    cores: int
    seconds: float
    durable: bool


@dataclass(frozen=True, kw_only=True)
class Sweeper:
    path: Path
    backend: str
    workers: int | None
    scheduler: Any
    progress: bool
    unrolled: set[str]  # the shapes that get code of their own

    def run(self, jobs: Sequence[Job], doing: str, afterwards: str = "") -> None:
        left = [job for job in jobs if not _finished(self.path / job.folder)]
        kept = f", {len(jobs) - len(left):,} of them kept from an earlier run" * (len(left) < len(jobs))
        start = f"{doing}: {len(jobs):,} point{'s' * (len(jobs) > 1)}{kept}"
        if not left:
            return self._say(start)
        seconds = self._estimates(left)
        cores = min(self.workers or available_cores(), available_cores())
        small = _SMALL_SECONDS if len(seconds) >= 4 * cores else _QUICK_SECONDS[self.backend]
        batches, count = {}, len(jobs) - len(seconds)
        for own in self._batches(seconds, small):
            work = sum(map(seconds.__getitem__, own))
            busy = min(cores, len(own)) if seconds[own[0]] < small else cores
            if self.backend != "compiled" and work < _WORTH_PROCESSES_SECONDS:
                busy = 1
            name = " to ".join(dict.fromkeys([f"{count + 1:,}", f"{count + len(own):,}"])) + f" of {len(jobs):,}"
            batches[name] = _Batch(own, busy, work / busy, durable=work / len(own) >= _WORTH_A_SYNC_SECONDS)
            count += len(own)
        costs = {name: batch.seconds for name, batch in batches.items()}
        where = " on the cores of this machine alone" * (self.scheduler is not None)
        self._say(f"{start}; {_spoken(sum(costs.values()))}{where}{afterwards}")
        with overall(doing, costs, self.progress) as during:
            for name, batch in batches.items():
                with during(name):
                    (self._side_by_side if len(batch.jobs) > 1 else self._alone)(batch)
        return None

    def replay(self, jobs: Sequence[Job]) -> dict[str, int]:
        """Check finished points on Brian2. Returns how many stimuli that took, by folder."""
        named, replayed = {f"{k:,} of {len(jobs):,}": job for k, job in enumerate(jobs, 1)}, {}
        with overall("Replaying on Brian2", dict.fromkeys(named, 1.0), self.progress) as during:
            for name, job in named.items():
                with during(name):
                    replayed[job.folder] = run_sweep(self._plan(job), out=self.path / job.folder).replayed
        return replayed

    def _estimates(self, jobs: list[Job]) -> dict[Job, float]:
        """One core's seconds for each job that is still left. Up to three are tried; a quick one is simply run."""
        tried = dict.fromkeys(jobs[index] for index in (0, len(jobs) // 2, -1))
        spent, done = 0.0, set()
        for job in tried:
            with notice.if_slow("Preparing; a cell's first use compiles its code, in a few seconds", self.progress):
                seconds = pilot(plan := self._plan(job))
            if seconds < _QUICK_SECONDS[self.backend] and self.scheduler is None:
                started = time.perf_counter()
                _Work([plan], [self.path / job.folder])(0)
                seconds = time.perf_counter() - started
                done.add(job)
            spent += max(seconds, _LEAST_SECONDS)
        pace = spent / sum(job.stimuli * job.width for job in tried)
        return {job: pace * job.stimuli * job.width for job in jobs if job not in done}

    def _batches(self, seconds: dict[Job, float], small: float) -> Iterator[list[Job]]:
        batch: list[Job] = []
        for job in seconds:
            if seconds[job] >= small or (self.path / job.folder / files.MANIFEST).exists():
                yield [job]
                continue
            batch.append(job)
            if len(batch) == _BATCH_POINTS or len(batch) * job.width >= _BATCH_WIDTH:
                yield batch
                batch = []
        if batch:
            yield batch

    def _alone(self, batch: _Batch) -> None:
        (job,), durable = batch.jobs, batch.durable
        running = {"workers": self.workers, "scheduler": self.scheduler}
        run_sweep(self._plan(job), verify=False, out=self.path / job.folder, durable=durable, **running)

    def _side_by_side(self, batch: _Batch) -> None:
        jobs, durable = batch.jobs, batch.durable
        folders = [self.path / job.folder for job in jobs]
        work = _Work([self._plan(job) for job in jobs], folders if self.scheduler is None else None, durable)
        running = {"workers": 1 if batch.cores == 1 else self.workers, "scheduler": self.scheduler}
        answers = run_chunks(work, range(len(jobs)), threads=self.backend == "compiled", **running)
        for contents, folder in zip(answers, folders, strict=True):
            with explaining_failure(folder):
                for name in sorted(contents, key=lambda name: name == files.MANIFEST):  # which says that it is whole
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    files.replace(folder / name, contents[name], durable=durable)

    def _plan(self, job: Job) -> Plan:
        return replace(job.plan(), unrolls=job.shape in self.unrolled)

    def _say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr, flush=True)


@dataclass(frozen=True)
class _Work:
    """A cluster's workers need not see our folders. Without any, a point's files are sent back."""

    plans: list[Plan]
    folders: list[Path] | None
    durable: bool = False

    def __call__(self, index: int) -> dict[str, bytes]:
        out = self.folders and self.folders[index]
        # In a context of its own, the sweep does not move the scan's progress.
        sweep = contextvars.Context().run(
            run_sweep, self.plans[index], verify=False, out=out or None, durable=self.durable, workers=1
        )
        held = () if out else filter(Path.is_file, sweep.path.rglob("*"))
        return {file.relative_to(sweep.path).as_posix(): file.read_bytes() for file in held}


def _finished(folder: Path) -> bool:
    """A quick point is not synced, since it is quicker to repeat. What a power cut left of one is cleared away."""
    if not ((folder / files.MANIFEST).exists() or (folder / files.ARRAYS).exists()):
        return False
    try:
        if not manifest.read(folder)["finished"]:
            return False
    except files.Damage:
        pass
    else:
        try:
            return bool(Stored(folder))
        except StoreError:
            pass
    with explaining_failure(folder):
        (folder / files.MANIFEST).unlink(missing_ok=True)
        shutil.rmtree(folder / files.ARRAYS, ignore_errors=True)
    return False


def _spoken(seconds: float) -> str:
    if seconds < 1:
        return "under a second to sweep"
    return (
        f"about {seconds:.0f} s to sweep" if seconds < 90 else f"about {timedelta(seconds=round(seconds, -1))} to sweep"
    )
