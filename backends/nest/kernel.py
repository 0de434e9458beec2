"""NEST's one kernel to a process: claiming it, keeping it quiet, and setting values on its nodes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from reverbnet.backends.importing import import_nest
from reverbnet.models.errors import BackendError

nest = import_nest()
_claims = count()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence NEST's log for a while, and raise its errors as ours."""
    before, nest.verbosity = nest.verbosity, nest.VerbosityLevel.QUIET
    try:
        yield
    except nest.NESTError as error:
        raise BackendError(f"NEST: {error}") from error
    finally:
        nest.verbosity = before


def restart(dt: float, threads: int, longest_delay: int) -> None:
    """A fresh kernel that exchanges spikes at every tick."""
    nest.ResetKernel()
    step = Fraction(dt).limit_denominator(10**7)
    if 1000 % step.denominator:
        nest.set(tics_per_ms=float(step.denominator), resolution=dt)
    nest.set(resolution=dt, local_num_threads=threads)
    nest.set(min_delay=dt, max_delay=longest_delay * dt)


def assign(items: Any, columns: Mapping[str, Any]) -> None:
    """Set values on nodes or connections: at one stroke if they are all alike."""
    arrays = {name: np.broadcast_to(column, len(items)) for name, column in columns.items()}
    if all(np.all(array == array[0]) for array in arrays.values()):
        items.set({name: array[0].item() for name, array in arrays.items()})
    else:
        rows = zip(*(array.tolist() for array in arrays.values()), strict=True)
        items.set([dict(zip(arrays, row, strict=True)) for row in rows])


def claim() -> str:
    """Leave a mark in the kernel that the next ResetKernel wipes."""
    mark = f"reverbnet_{next(_claims)}_"
    nest.data_prefix = mark
    return mark


def require_claim(mark: str) -> None:
    if nest.data_prefix != mark:
        raise BackendError("NEST has one kernel, and another simulation has taken it over; call reset() or setup()")
