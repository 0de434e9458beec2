"""Finding a simulator's PyNN module by name."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from reverbnet.models import checks
from reverbnet.models.errors import BackendError

_REMEDIES = {
    "brian2": "Brian2 is not installed: pip install brian2",
    "nest": "NEST is not installed: pip install 'reverbnet[nest]' (there is no NEST wheel for Windows or Linux on ARM)",
}
NAMES = tuple(_REMEDIES)
SIMULATING = threading.RLock()
"""Held while a module or NEST's kernel is borrowed: a process has one of each."""


def installed(name: str) -> bool:
    """Whether a simulator is there, without the cost of importing it."""
    return find_spec(checks.one_of("backend", name, NAMES)) is not None


def require(name: str) -> None:
    """Raise a BackendError that says what to install, unless the simulator is there."""
    if not installed(name):
        raise BackendError(_REMEDIES[name])


def load(name: str) -> ModuleType:
    """The PyNN module for "brian2" or "nest", with reverbnet's cell types and the same timing on both.

    `sim = load("nest")` takes the place of `import pyNN.nest as sim`.
    """
    require(name)
    return import_module(f"reverbnet.backends.{name}.sim")


@contextmanager
def borrowed(name: str) -> Iterator[ModuleType]:
    """The module, for a simulation of our own. The user's is set aside meanwhile, and nothing of ours is left."""
    sim = load(name)
    with SIMULATING, sim.simulator.set_aside():
        yield sim
