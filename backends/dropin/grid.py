"""Between milliseconds and ticks. Both simulators get their times from here, so they round alike."""

import numpy as np
from numpy.typing import ArrayLike

_NEVER = 2**62


def to_ticks(milliseconds: ArrayLike, dt: float) -> np.ndarray:
    """The nearest tick. Halves go up, also those that floating point puts just below: 0.15 / 0.1 is 1.4999..."""
    return np.clip(np.floor(np.asarray(milliseconds) / dt + 0.500001), -_NEVER, _NEVER).astype(np.int64)


def to_fractions(milliseconds: ArrayLike, dt: float) -> np.ndarray:
    """Times off the grid, in ticks. Those that miss a tick by rounding alone are on it."""
    ticks = np.asarray(milliseconds) / dt
    nearest = np.rint(ticks)
    return np.where(abs(ticks - nearest) <= 1e-14 * nearest, nearest, ticks)


def to_ms(ticks: ArrayLike, dt: float) -> np.ndarray:
    """Rounded, so that tick 3 of 0.1 ms is 0.3 and not 0.30000000000000004."""
    ticks = np.asarray(ticks)
    rounded = np.round(ticks * dt, 10)
    return np.where(ticks % 1, ticks * dt, rounded) if ticks.dtype.kind == "f" else rounded
