"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from datetime import timedelta
from typing import Protocol

FIRST_LINE_SECONDS = 2.0
LONGEST_SILENCE_SECONDS = 60.0
_TRUSTED_SECONDS = 30.0  # so much work is taken to have gone as expected, which steadies the first estimates
_CHUNKED_SHARE = 0.9  # of a step; its analysis follows

_listener: ContextVar[Callable[[float], None]] = ContextVar("listener", default=lambda share: None)


class _Account(Protocol):
    label: str

    def share(self) -> float: ...

    def seconds_left(self) -> float | None: ...


class _Chunks:
    def __init__(self, label: str, indices: range) -> None:
        self.label = label
        self.first = self.done = indices.start
        self.total = indices.start + len(indices)
        self._started = time.monotonic()

    def share(self) -> float:
        return self.done / self.total

    def seconds_left(self) -> float | None:
        if self.done == self.first:
            return None
        return (time.monotonic() - self._started) * (self.total - self.done) / (self.done - self.first)


class _Steps:
    """Work is counted in the seconds that it is expected to take. The pace so far corrects them."""

    def __init__(self, label: str, seconds: float) -> None:
        self.label = label
        self.done, self.total = 0.0, seconds
        self._started = time.monotonic()

    def share(self) -> float:
        return min(self.done / self.total, 1)

    def seconds_left(self) -> float:
        pace = (time.monotonic() - self._started + _TRUSTED_SECONDS) / (self.done + _TRUSTED_SECONDS)
        return pace * (self.total - self.done)


@contextmanager
def reporting(label: str, indices: range, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Yield the function to call after each chunk. Shown or not, the chunks advance a step of `overall`."""
    chunks, tell = _Chunks(label, indices), _listener.get()
    if shown and chunks.done:
        print(f"{label}: resuming after {chunks.done:,} of {chunks.total:,} chunks", file=sys.stderr)
    with _display(chunks, shown) as show:

        def advance() -> None:
            chunks.done += 1
            tell(chunks.share())
            show()

        yield advance


@contextmanager
def overall(
    label: str, steps: dict[str, float], shown: bool = True
) -> Iterator[Callable[[str], AbstractContextManager[None]]]:
    """One bar for many steps, given with their expected seconds. Take each within the context that its name yields."""
    account = _Steps(label, sum(steps.values()))
    left = dict(steps)
    with _display(account, shown and bool(steps)) as show:

        @contextmanager
        def step(name: str) -> Iterator[None]:
            before, seconds = account.done, left.pop(name)

            def reach(share: float) -> None:
                account.done = max(account.done, before + _CHUNKED_SHARE * share * seconds)
                show()

            account.label = f"{label} ({name})"
            show()
            token = _listener.set(reach)
            try:
                yield
            finally:
                _listener.reset(token)
                account.done = account.total - sum(left.values())
            if not left:
                account.label = label
                show()

        yield step


def _display(account: _Account, shown: bool) -> AbstractContextManager[Callable[[], None]]:
    if not shown:
        return nullcontext(lambda: None)
    return (_bar if sys.stderr.isatty() or "ipykernel" in sys.modules else _lines)(account)


@contextmanager
def _bar(account: _Account) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn
    from rich.table import Column

    columns = (
        SpinnerColumn(),
        BarColumn(20),
        TaskProgressColumn(),
        TextColumn("{task.fields[timing]}"),
        # Last, since its length changes; and it alone is cut short in a narrow terminal.
        TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True)),
    )
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False, expand=True)
    started, task = time.monotonic(), bar.add_task("", total=1)

    def show() -> None:
        timing = _timing(account, time.monotonic() - started)
        bar.update(task, description=account.label, completed=account.share(), timing=timing)

    show()
    with bar:
        yield show


@contextmanager
def _lines(account: _Account) -> Iterator[Callable[[], None]]:
    started, due = time.monotonic(), FIRST_LINE_SECONDS

    def show() -> None:
        nonlocal due
        if (elapsed := time.monotonic() - started) >= due or account.share() == 1:
            line = f"{account.label}: {int(100 * account.share())}%, {_timing(account, elapsed)}"
            print(line, file=sys.stderr, flush=True)
            due = elapsed + min(elapsed, LONGEST_SILENCE_SECONDS)

    yield show


def _timing(account: _Account, elapsed: float) -> str:
    if account.share() == 1:
        return f"took {_clock(elapsed)}"
    left = account.seconds_left()
    return "estimating the time left" if left is None else f"{_clock(left)} left"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
