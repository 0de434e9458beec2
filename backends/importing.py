"""Imports a simulator without its side effects on the process. They follow when the user's own code imports it."""

import keyword
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any
from unittest import mock

from reverbnet.models.errors import BackendError

_importing = threading.RLock()


def import_brian2() -> Any:
    """Brian2, less pyplot, its capture of warnings, and its handlers of Ctrl-C and of uncaught exceptions."""
    with _importing:
        first = "brian2" not in sys.modules
        if first:
            with (
                _hidden("pylab"),
                warnings.catch_warnings(),
                mock.patch.object(signal, "signal"),
                mock.patch.object(logging, "captureWarnings"),
                mock.patch.object(sys, "excepthook", sys.excepthook),
            ):
                import brian2
        import brian2

        if first:
            logging.getLogger("py.warnings").removeHandler(brian2.BrianLogger.console_handler)
            _watch(brian2, lambda: _import_in_full(brian2))
    return brian2


def _import_in_full(brian2: Any) -> None:
    for file in filter(None, (brian2.BrianLogger.tmp_log, brian2.BrianLogger.tmp_script)):
        with suppress(OSError):  # it is about to start new ones, and cleans up only the latest
            Path(file).unlink()
    parts = {name: part for name, part in vars(brian2).items() if part is sys.modules.get(f"brian2.{name}", ...)}
    brian2.__spec__.loader.exec_module(brian2)
    vars(brian2).update(parts)  # pylab has some of their names


def import_nest() -> Any:
    """NEST, less its banner and its changes to how libraries are loaded and to Python's keywords."""
    with _importing:
        first, flags, keywords = "nest" not in sys.modules, _dlopen_flags(), list(keyword.kwlist)
        try:
            with mock.patch.dict(os.environ, PYNEST_QUIET="1"), warnings.catch_warnings():
                os.environ.pop("OMP_NUM_THREADS", None)  # NEST ignores it, and says so on standard output
                import nest
        except ImportError as error:
            raise BackendError(
                f"NEST cannot be imported ({error}); install it with: pip install 'reverbnet[nest]'"
            ) from error
        finally:
            wanted = _exchange(flags, keywords)
        if first:
            _watch(nest, lambda: _exchange(*wanted))
    return nest


def _dlopen_flags() -> int | None:
    return sys.getdlopenflags() if hasattr(sys, "getdlopenflags") else None


def _exchange(flags: int | None, keywords: list[str]) -> tuple[int | None, list[str]]:
    before = _dlopen_flags(), list(keyword.kwlist)
    if flags is not None:
        sys.setdlopenflags(flags)
    keyword.kwlist[:] = keywords  # type: ignore[index]
    return before


def once_the_user_imports(module: ModuleType, action: Callable[[], object]) -> None:
    """Act when code other than ours first imports a simulator, or now if that has happened."""
    if isinstance(module.__spec__, _WatchedSpec):
        module.__spec__.actions[action] = None
    else:
        action()


def _watch(module: Any, action: Callable[[], object]) -> None:
    module.__spec__.__class__ = _WatchedSpec
    module.__spec__.actions = {action: None}


class _WatchedSpec(ModuleSpec):
    """Importing a module that is loaded already runs none of its code, but asks its spec whether loading is over."""

    actions: dict[Callable[[], object], None]  # in order, each once

    @property
    def _initializing(self) -> bool:
        frame: FrameType | None = sys._getframe(1)
        while frame and "importlib" in _package(frame):
            frame = frame.f_back
        if frame and _package(frame) not in (self.name, "reverbnet"):
            self.__class__ = ModuleSpec  # type: ignore[assignment]
            for action in vars(self).pop("actions"):
                action()
        return False


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


@contextmanager
def _hidden(name: str) -> Iterator[None]:
    """Makes importing a module fail, unless it is loaded already."""
    absent = name not in sys.modules
    if absent:
        sys.modules[name] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if absent:
            del sys.modules[name]
