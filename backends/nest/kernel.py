"""NEST's one kernel to a process: claiming it, keeping it quiet, and setting values on its nodes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from importlib import import_module
from itertools import count
from typing import Any

import numpy as np

from reverbnet.backends.importing import import_nest
from reverbnet.models.errors import BackendError

nest = import_nest()
_api = import_module("nest.nestkernel_api")
_claims = count(3_000_000_000)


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
        nest.set(tics_per_ms=step.denominator, resolution=dt)
    nest.set(resolution=dt, local_num_threads=threads)
    nest.set(min_delay=dt, max_delay=longest_delay * dt)


def claim() -> int:
    """Leave a mark that the next ResetKernel wipes. It is the seed, since none of our models draws from NEST."""
    nest.rng_seed = mark = next(_claims)
    return mark


def require_claim(mark: int) -> None:
    if nest.rng_seed != mark:
        raise BackendError("NEST has one kernel, and another simulation has taken it over; call reset() or setup()")


def as_statuses(columns: Mapping[str, Any], size: int) -> list[dict[str, Any]]:
    """One dictionary for each of `size` nodes or connections, or a single one if they are all alike."""
    arrays = [np.broadcast_to(column, size) for column in columns.values()]
    count = 1 if all(np.all(array == array[0]) for array in arrays) else size
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(array[:count].tolist() for array in arrays), strict=True)
    ]


def set_statuses(nodes: Any, statuses: list[dict[str, Any]]) -> None:
    """NodeCollection.set would first read every node's whole status, which takes ten times as long."""
    _api.llapi_set_nc_status(nodes._datum, statuses)


def assign(nodes: Any, columns: Mapping[str, Any]) -> None:
    set_statuses(nodes, as_statuses(columns, len(nodes)))
