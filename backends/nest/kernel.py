"""NEST's one kernel to a process: borrowing it, keeping it quiet, and setting values on its nodes."""

import ctypes
import threading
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
api = import_module("nest.nestkernel_api")

_FRESH_SEED = 143202461
_DERIVED = {"min_delay", "max_delay", "total_num_virtual_procs", "biological_time", "verbosity"}
_marks = count(10**12)
_set_openmp_threads = getattr(ctypes.CDLL(api.__file__), "omp_set_num_threads", None)
_last_caller: threading.Thread | None = None


def _admit_this_thread() -> None:
    """OpenMP's number of threads belongs to the calling thread. NEST crashes where it is more than the kernel's."""
    global _last_caller
    if _set_openmp_threads and _last_caller is not threading.current_thread():
        _set_openmp_threads(1)
        _set_openmp_threads(nest.local_num_threads)
        _last_caller = threading.current_thread()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence NEST's log for a while, and raise its errors as ours."""
    _admit_this_thread()
    before, nest.verbosity = nest.verbosity, nest.VerbosityLevel.QUIET
    try:
        yield
    except nest.NESTError as error:
        raise BackendError(f"NEST: {error}") from error
    finally:
        nest.verbosity = before


@quietly()
def is_free() -> bool:
    """Whether the kernel holds nothing but settings that can be put back."""
    status = nest.kernel_status
    if status["network_size"] or status["biological_time"] or len(status["modules"]):
        return False
    if status["rng_seed"] != _FRESH_SEED:
        return False
    try:  # NEST refuses this once a model has been changed or copied, or the delays have been fixed
        api.llapi_set_kernel_status({"resolution": status["resolution"]})
    except nest.NESTError:
        return False
    return True


class Loan:
    """The kernel, emptied, until it is given back with the settings that it had."""

    @quietly()
    def __init__(self) -> None:
        self._theirs = _settings()
        nest.ResetKernel()
        # A time limit that is never reached serves as a mark, which the next ResetKernel wipes.
        self._mark = nest.update_time_limit = float(next(_marks))

    @property
    def stands(self) -> bool:
        _admit_this_thread()
        return bool(nest.update_time_limit == self._mark)

    @quietly()
    def give_back(self) -> None:
        nest.ResetKernel()
        fresh = _settings()
        changed = {name: value for name, value in self._theirs.items() if value != fresh[name]}
        if "tics_per_ms" in changed:
            changed["resolution"] = self._theirs["resolution"]
        api.llapi_set_kernel_status(changed)


def _settings() -> dict[str, Any]:
    status, names = nest.kernel_status, nest._kernel_attr_names - nest._readonly_kernel_attrs - _DERIVED
    return {name: status[name] for name in names if isinstance(status.get(name), bool | int | float | str)}


def configure(dt: float, threads: int, shortest_delay: int, longest_delay: int) -> None:
    """Make a fresh kernel exchange spikes once in every shortest delay (ticks)."""
    step = Fraction(dt).limit_denominator(10**7)
    if 1000 % step.denominator:
        nest.set(tics_per_ms=step.denominator, resolution=dt)
    nest.set(resolution=dt, local_num_threads=threads)
    # NEST logs each change in size of its spike buffer, and copies that log whenever its status is read.
    nest.set(min_delay=shortest_delay * dt, max_delay=longest_delay * dt, spike_buffer_shrink_limit=0.0)


def as_statuses(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One dictionary for each node or connection, or a single one if they are all alike.

    A parameter that is a vector comes as a list with one list for each, or as an array with one row for each.
    """
    alike = {name: _is_alike(column) for name, column in columns.items()}
    shared = {name: _listed(x[:1] if isinstance(x, list) else np.atleast_1d(x)[:1])[0] for name, x in columns.items()}
    if all(alike.values()):
        return [shared]
    varying = {name: _listed(column) for name, column in columns.items() if not alike[name]}
    return [shared | dict(zip(varying, row, strict=True)) for row in zip(*varying.values(), strict=True)]


def _is_alike(column: Any) -> bool:
    if isinstance(column, list):
        return all(row == column[0] for row in column)
    return np.ndim(column) == 0 or bool(np.all(column == column[0]))


def _listed(column: Any) -> list[Any]:
    if isinstance(column, list) and isinstance(column[0], list):
        return [row or np.empty(0) for row in column]  # NEST cannot tell an empty list's type
    return np.asarray(column).tolist()


def set_statuses(nodes: Any, statuses: list[dict[str, Any]]) -> None:
    """NodeCollection.set would first read every node's whole status, which takes ten times as long."""
    api.llapi_set_nc_status(nodes._datum, statuses)


def assign(nodes: Any, columns: Mapping[str, Any]) -> None:
    set_statuses(nodes, as_statuses(columns))
