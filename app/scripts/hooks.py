"""Standing in for other people's functions and modules."""

import functools
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


class StandIn:
    """Calls `instead(original, ...)`. Like a built-in function, it does not become a method when a class keeps it."""

    def __init__(self, original: Callable[..., Any], instead: Callable[..., Any]) -> None:
        functools.update_wrapper(self, original)
        self._original, self._instead = original, instead

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._instead(self._original, *args, **kwargs)


def after_import(name: str, change: Callable[[Any], None]) -> None:
    """Change a module as soon as it is imported, if it ever is."""
    if name in sys.modules:
        change(sys.modules[name])
    else:
        sys.meta_path.insert(0, _Waiting(name, change))


class _Waiting:
    def __init__(self, name: str, change: Callable[[Any], None]) -> None:
        self._name, self._change, self._searching = name, change, False

    def find_spec(self, name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != self._name or self._searching:
            return None
        self._searching = True
        try:
            spec = find_spec(name)
        finally:
            self._searching = False
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_change(module: ModuleType) -> None:
                execute(module)
                self._change(module)

            spec.loader.exec_module = execute_and_change  # type: ignore[method-assign]
        return spec
