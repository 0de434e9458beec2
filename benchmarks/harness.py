"""What the benchmarks share: a measured figure with its target, and the cost of a whole process."""

import itertools
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import psutil
from rich.console import Console
from rich.table import Table

REVERBNET = (sys.executable, "-m", "reverbnet")


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def verdict(self) -> str:
        if self.at_least is not None:
            return f"≥ {self.at_least:g} " + ("met" if self.value >= self.at_least else "MISSED")
        if self.at_most is not None:
            return f"≤ {self.at_most:g} " + ("met" if self.value <= self.at_most else "MISSED")
        return ""


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the process and its children together
    stdout: str


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost(*command: object, cores: int | None = None, variables: Mapping[str, str] | None = None) -> Cost:
    """Run a command to its end, held to so many cores, and with these further environment variables."""
    pin = None if cores is None else lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        start = time.perf_counter()
        words, environment = [str(word) for word in command], {**os.environ, **(variables or {})}
        process = psutil.Popen(words, stdout=stdout, stderr=stderr, preexec_fn=pin, env=environment)
        with ThreadPoolExecutor(1) as watcher:
            ended = threading.Event()
            peak = watcher.submit(_peak_resident, process, ended)
            try:
                status, elapsed = process.wait(), time.perf_counter() - start
            finally:
                ended.set()
        stdout.seek(0)
        stderr.seek(0)
        if status:
            raise subprocess.SubprocessError(f"{command} exited with {status}:\n{stderr.read()}")
        return Cost(elapsed, peak.result() / 1e9, stdout.read())


def _peak_resident(process: psutil.Process, ended: threading.Event) -> int:
    """Finding children reads every process of the machine, so it is done seldom: it takes time from the command."""
    peak, family, looks = 0, [process], itertools.count(1)
    while not ended.wait(0.05):
        with suppress(psutil.Error):
            if next(looks) % 10 == 0:
                family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
    return peak


def report(figures: Iterable[Figure]) -> None:
    table = Table("Figure", "Measured", "Target", box=None)
    for figure in figures:
        value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
        table.add_row(figure.name, f"{value} {figure.unit}", figure.verdict)
    Console(markup=False, width=140).print(table)
