"""From PyNN's lazy arrays to plain, checked NumPy columns."""

from copy import copy, deepcopy

import numpy as np
from pyNN.parameters import ArrayParameter, LazyArray
from pyNN.random import RandomDistribution

from reverbnet.models.errors import ValidationError


def require(name: str, column: np.ndarray, allowed: np.ndarray, expected: str) -> None:
    if not np.all(allowed):
        raise ValidationError(name, f"expected {expected}, got {column[np.argmin(allowed)]:g}")


def detached(lazy: LazyArray) -> LazyArray:
    """PyNN draws a parameter from a copy of its generator. Doing the same keeps a seeded network as it was."""
    return deepcopy(lazy) if isinstance(lazy.base_value, RandomDistribution) else lazy


def evaluated(name: str, lazy: LazyArray, size: int) -> np.ndarray:
    """One value for each of `size` cells: floats, or Sequences for a parameter such as spike_times."""
    lazy = copy(lazy)
    try:
        lazy.shape = (size,)
    except ValueError:
        raise ValidationError(name, f"expected one value or {size}, got {lazy.shape[0]}") from None
    if lazy.dtype is not None and issubclass(lazy.dtype, ArrayParameter):
        return _sequences(lazy, size)
    column = np.array(np.broadcast_to(lazy.evaluate(simplify=True), size), float)
    require(name, column, ~np.isnan(column), "a number")
    return column


def _sequences(lazy: LazyArray, size: int) -> np.ndarray:
    """Copies, so that the user's arrays can change afterwards."""
    given = lazy.evaluate(simplify=True)
    trains = [given] * size if isinstance(given, ArrayParameter) else given
    column = np.empty(size, object)
    for index, train in enumerate(trains):
        column[index] = lazy.dtype(np.array(getattr(train, "value", train), float).ravel())
    return column
