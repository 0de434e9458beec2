"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

FIRST_LINE_SECONDS = 2.0
LONGEST_SILENCE_SECONDS = 60.0


class _Tally:
    def __init__(self, indices: range) -> None:
        self.first = self.done = indices.start
        self.total = indices.start + len(indices)
        self.started = time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def timing(self) -> str:
        if self.done == self.total:
            return f"took {_clock(self.elapsed())}"
        if self.done == self.first:
            return "estimating the time left"
        return f"{_clock(self.elapsed() * (self.total - self.done) / (self.done - self.first))} left"


@contextmanager
def reporting(label: str, indices: range) -> Iterator[Callable[[], None]]:
    """Yield the function to call after each chunk."""
    tally = _Tally(indices)
    if tally.done:
        print(f"{label}: resuming after {tally.done:,} of {tally.total:,} chunks", file=sys.stderr)
    with (_bar if sys.stderr.isatty() or "ipykernel" in sys.modules else _lines)(label, tally) as show:

        def advance() -> None:
            tally.done += 1
            show()

        yield advance


@contextmanager
def _bar(label: str, tally: _Tally) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[timing]}"),
    )
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=tally.total, completed=tally.done, timing=tally.timing())
        yield lambda: bar.update(task, completed=tally.done, timing=tally.timing())


@contextmanager
def _lines(label: str, tally: _Tally) -> Iterator[Callable[[], None]]:
    due = FIRST_LINE_SECONDS

    def show() -> None:
        nonlocal due
        if (elapsed := tally.elapsed()) >= due or tally.done == tally.total:
            print(f"{label}: {100 * tally.done // tally.total}%, {tally.timing()}", file=sys.stderr, flush=True)
            due = elapsed + min(elapsed, LONGEST_SILENCE_SECONDS)

    yield show


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
