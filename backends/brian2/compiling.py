"""Brian2's code generation, under our preferences and device for as long as it takes and no longer."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reverbnet.backends.importing import import_brian2

brian2 = import_brian2()

# Brian2's default flags include -ffast-math, under which a sum can round differently than in NumPy and NEST.
_EXACT_FLAGS = ["-w", "-O3", "-fno-math-errno", "-ffp-contract=off", "-std=c++11"]
# Where the compiler and its cache are, and what is logged, is the user's business. Nothing else of theirs applies.
_LEFT_TO_THE_USER = ("codegen.cpp.", "codegen.runtime.cython.", "codegen.max_cache_dir_size", "logging.")
_DEFAULTS = {
    f"{group}.{name}": preference.default
    for group, (members, _) in brian2.prefs.pref_register.items()
    for name, preference in members.items()
    if not f"{group}.{name}".startswith(_LEFT_TO_THE_USER)
} | {"codegen.cpp.extra_compile_args": None, "codegen.cpp.extra_compile_args_gcc": _EXACT_FLAGS}
_devices = sys.modules["brian2.devices.device"]
_in_use = threading.RLock()


@contextmanager
def preferences(target: str) -> Iterator[None]:
    """Brian2 as it is when fresh. `set_device` is not used, since it would start the user's device anew."""
    ours = _DEFAULTS | {"codegen.target": target}
    with _in_use, np.errstate(all="ignore"):
        theirs, device = {name: brian2.prefs[name] for name in ours}, _devices.active_device
        brian2.prefs.prefs.update(ours)
        vars(_devices)["active_device"] = _devices.runtime_device
        try:
            yield
        finally:
            vars(_devices)["active_device"] = device
            brian2.prefs.prefs.update(theirs)


def compiled(runner: Any) -> Callable[[], Any]:
    """The code of a state updater, thresholder, pathway or the like, ready to be called at every step."""
    return runner.create_default_code_object({}).run


def adopted(brian_object: Any) -> Any:
    """Marked as in use, since Brian2 warns of each object that is deleted without having been in a Network."""
    brian_object._network = "reverbnet"
    return brian_object


def statements(code: str) -> str:
    return "\n".join(line.strip() for line in code.replace(";", "\n").splitlines())
