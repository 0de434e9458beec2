"""How the kernel's functions are compiled. None allocates, so Numba's reference counting is left out."""

import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba

_jit: Any = partial(numba.njit, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def stage(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is cached on disk."""
    # Numba's cache watches only the function's own file, and would miss a change in what it calls.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return _jit(function, cache=True)
    except RuntimeError:  # no folder can be written to
        return _jit(function)


def part(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    return _jit(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    return _jit(function, no_cpython_wrapper=True, forceinline=True)
