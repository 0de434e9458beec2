"""From PyNN's lazy arrays to plain, checked NumPy columns."""

from copy import copy, deepcopy
from typing import Any

import numpy as np
from pyNN.parameters import ArrayParameter, LazyArray
from pyNN.random import NativeRNG, RandomDistribution

from reverbnet.backends.dropin import units
from reverbnet.models.errors import ValidationError


def require(name: str, column: np.ndarray, allowed: np.ndarray, expected: str) -> None:
    if not np.all(allowed):
        wrong = np.broadcast_to(column, np.shape(allowed))[np.argmin(allowed)]
        raise ValidationError(name, f"expected {expected}, got {wrong:g}")


def is_random(lazy: LazyArray) -> bool:
    return isinstance(lazy.base_value, RandomDistribution)


def drawing_from(lazy: LazyArray, rng: Any) -> LazyArray:
    lazy = copy(lazy)
    lazy.base_value = copy(lazy.base_value)
    lazy.base_value.rng = rng
    return lazy


def drawable(lazy: LazyArray, state: Any) -> LazyArray:
    """A NativeRNG only names a stream of the simulation's; this puts the stream in its place."""
    if is_random(lazy) and isinstance(lazy.base_value.rng, NativeRNG):
        return drawing_from(lazy, state.native_stream(lazy.base_value.rng.seed))
    return lazy


def detached(lazy: LazyArray, state: Any, model: Any) -> LazyArray:
    """PyNN draws a standard model's parameter from a copy of its generator, as a side effect of translating it."""
    lazy = drawable(lazy, state)
    return deepcopy(lazy) if is_random(lazy) and hasattr(model, "translations") else lazy


def evaluated(name: str, lazy: LazyArray, size: int, unit: str | None = None) -> np.ndarray:
    """One value for each of `size` cells: floats, or Sequences for a parameter such as spike_times."""
    lazy = copy(lazy)
    try:
        lazy.shape = (size,)
    except ValueError:
        raise ValidationError(name, f"expected one value or {size}, got {lazy.shape[0]}") from None
    if lazy.dtype is not None and issubclass(lazy.dtype, ArrayParameter):
        return _sequences(name, lazy, size, unit)
    column = np.array(np.broadcast_to(units.unitless(name, lazy.evaluate(simplify=True), unit), size), float)
    require(name, column, ~np.isnan(column), "a number")
    return column


def _sequences(name: str, lazy: LazyArray, size: int, unit: str | None) -> np.ndarray:
    """Copies, so that the user's arrays can change afterwards."""
    if callable(lazy.base_value) and not lazy.operations:
        given = lazy.base_value(np.arange(size))  # PyNN's evaluation would drop the units
    else:
        given = lazy.evaluate(simplify=True)
    column = np.empty(size, object)
    if isinstance(given, ArrayParameter):
        column.fill(lazy.dtype(units.numbers(name, given, unit)))
        return column
    if len(given) != size:
        raise ValidationError(name, f"expected one sequence or {size}, got {len(given)}")
    for index, train in enumerate(given):
        column[index] = lazy.dtype(units.numbers(name, train, unit))
    return column


def uniform(value: Any, size: int) -> np.ndarray:
    """A read-only column that takes no memory, unless `value` is a whole column already."""
    return value if np.shape(value) == (size,) else np.broadcast_to(value, size)


def is_uniform(column: np.ndarray) -> bool:
    return column.size > 0 and column.strides == (0,)


def compact(column: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Some rows of a column, or the one value of a uniform one, which broadcasts against others."""
    return column[:1] if is_uniform(column) else column[rows]
