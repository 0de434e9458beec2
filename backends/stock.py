"""PyNN's own modules as backends, beside ours."""

import os
import warnings
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from reverbnet.backends import importing, loading
from reverbnet.models import checks
from reverbnet.models.errors import BackendError

STOCK = ("pyNN.brian2", "pyNN.nest", "pyNN.neuron")
NAMES = (*loading.NAMES, *STOCK)

# The argument of setup() that seeds a module's random sources, and its default. pyNN.brian2 draws from NumPy.
_SEEDS = {"pyNN.nest": ("rng_seed", 42), "pyNN.neuron": ("native_rng_baseseed", 0)}
_OLDER_SEEDS = {"rng_seeds", "grng_seed", "rng_seeds_seed", "native_rng_baseseed"}
_FAR = 1_000_003


def simulator_of(backend: str) -> str:
    """The name by which a script knows the simulator: "nest" for both "nest" and "pyNN.nest"."""
    return backend.removeprefix("pyNN.")


def checked(place: str, backend: Any) -> str:
    """The backend's name, if it is one and can run here."""
    if backend == "neuron":
        backend = "pyNN.neuron"
    if checks.one_of(place, backend, NAMES) != "pyNN.neuron":
        loading.require(simulator_of(backend))
    elif find_spec("neuron"):
        from reverbnet.backends import neuron_mechanisms

        neuron_mechanisms.compiled()
    else:
        raise BackendError("NEURON is not installed: pip install 'reverbnet[neuron]'")
    return backend


def load(backend: str) -> ModuleType:
    """Any of NAMES. Stock PyNN is as it comes, less the banners of its import, and on Brian2's NumPy target."""
    if backend not in STOCK:
        return loading.load(backend)
    if backend == "pyNN.neuron":
        from reverbnet.backends import neuron_mechanisms

        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
        neuron_mechanisms.load()
    elif backend == "pyNN.nest":
        importing.import_nest()
    else:
        preferences = importing.import_brian2().prefs
        if preferences["codegen.target"] == "auto":  # Cython would compile for a minute or two before every network
            preferences["codegen.target"] = "numpy"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "mpi4py not available|Cannot find nest-config|Problem running cmake")
        return import_module(backend)


def seeded(backend: str, options: Mapping[str, Any], seed: int, shift: int) -> dict[str, Any]:
    """The options of setup(), with `seed` unless they give one. `shift` moves either."""
    if backend == "pyNN.brian2":
        return dict(options)
    name, default = _SEEDS.get(backend, ("rng_seed", 0))
    if backend not in STOCK and options.keys() & _OLDER_SEEDS and not shift:
        return dict(options)
    given = options.get(name)
    if given is not None and not shift:
        return dict(options)
    # NEURON seeds each source with the sum of this and the source's number, so its seeds must lie far apart.
    step = _FAR if backend == "pyNN.neuron" else 1
    value = (default + seed * step if given is None else given) + shift * _FAR
    return {**options, name: value % (2**31 - 1) if backend in STOCK else value}
