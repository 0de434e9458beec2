"""Compiling a loop with Numba, for every layer."""

from collections.abc import Callable
from typing import Any

import numba


def cached_njit(function: Callable[..., Any]) -> Any:
    """Cached on disk, if a folder can be written to. Floating-point operations stay as they are written."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)
