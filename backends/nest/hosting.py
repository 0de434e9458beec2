"""Finding a NEST kernel for our work: this process's if it is free, or else that of a child process.

Whatever the user has in theirs is then neither seen nor touched.
"""

import atexit
import io
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from reverbnet.backends.dropin.engine import Engine, Settings
from reverbnet.backends.loading import SIMULATING
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.engine import NestEngine
from reverbnet.backends.nest.model import NestCell, NestSynapse, portable
from reverbnet.models.errors import BackendError

T = TypeVar("T")


def call(function: Callable[..., T], *arguments: Any) -> T:
    """Call a picklable function on a silent, empty kernel, of which nothing is left afterwards."""
    with SIMULATING:
        if kernel.is_free():
            return _on_loan(function, *arguments)
        child = _Child.hired()
        try:
            return child.ask(_on_loan, function, *arguments)
        finally:
            child.dismiss()


def _on_loan(function: Callable[..., T], *arguments: Any) -> T:
    loan = kernel.Loan()
    try:
        with kernel.quietly():
            return function(*arguments)
    finally:
        loan.give_back()


def start_engine(settings: Settings, longest_delay: int) -> Engine:
    with SIMULATING:
        kind: Any = NestEngine if kernel.is_free() else _DistantEngine
        return kind(settings, longest_delay)


class _DistantEngine:
    """Passes every call on to an engine in a child process."""

    def __init__(self, settings: Settings, longest_delay: int) -> None:
        self._child: _Child | None = _Child.hired()
        self._child.ask(_start_hosted, settings, longest_delay)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if self._child is None:
            raise BackendError("this simulation is over: setup() has been called since")
        return partial(self._child.ask, _call_hosted, method)

    def rewind(self) -> bool:
        return bool(self._child and self._child.alive and self._child.ask(_call_hosted, "rewind"))

    def end(self, farewell: Callable[[], None]) -> None:
        """It is in nobody's way."""

    def close(self) -> None:
        child, self._child = self._child, None
        if child and child.alive:
            child.ask(_call_hosted, "close")
            child.dismiss()


class _Child:
    """A Python process that calls what it is sent. It ends when its input does, so it cannot outlive us."""

    _idle: "_Child | None" = None

    @classmethod
    def hired(cls) -> "_Child":
        idle, cls._idle = cls._idle, None
        return idle if idle and idle.alive else cls()

    def __init__(self) -> None:
        self._parent = os.getpid()
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        atexit.register(self._stop)

    @property
    def alive(self) -> bool:
        return self._parent == os.getpid() and self._process.poll() is None

    def ask(self, function: Callable[..., T], *arguments: Any) -> T:
        request = io.BytesIO()
        _Pickler(request, pickle.HIGHEST_PROTOCOL).dump((function, arguments))
        try:
            pickle.dump(request.getvalue(), self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            failed, answer, warned = pickle.load(self._process.stdout)
        except BaseException as error:
            self._stop()
            if isinstance(error, EOFError | OSError | ValueError):
                raise BackendError(f"NEST's process ended with code {self._process.returncode}") from error
            raise
        for warning in warned:
            warnings.warn(warning, stacklevel=2)
        if failed:
            raise answer
        return answer

    def dismiss(self) -> None:
        """Keep one process for the next piece of work."""
        if _Child._idle is None:
            _Child._idle = self
        else:
            self._stop()

    def _stop(self) -> None:
        atexit.unregister(self._stop)
        if self._parent == os.getpid() and not self._process.stdout.closed:
            self._process.kill()
            self._process.communicate()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, NestCell | NestSynapse):
            return portable(value).__reduce__()
        return super().reducer_override(value)


_hosted: list[NestEngine] = []


def _start_hosted(settings: Settings, longest_delay: int) -> None:
    _hosted[:] = [NestEngine(settings, longest_delay)]


def _call_hosted(method: str, *arguments: Any) -> Any:
    return getattr(_hosted[0], method)(*arguments)


def serve() -> None:
    """The child's loop. What NEST or a module prints goes to standard error, out of the way of the answers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        while requests.peek(1):
            request = pickle.load(requests)
            with warnings.catch_warnings(record=True) as warned:
                try:
                    function, arguments = pickle.loads(request)
                    answer = False, function(*arguments)
                except Exception as error:
                    answer = True, error
            cloudpickle.dump((*answer, [one.message for one in warned]), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
