"""Brian2's code generation, under our preferences for as long as it takes and no longer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reverbnet.backends.importing import import_brian2

brian2 = import_brian2()

# Brian2's default flags include -ffast-math, under which a sum can round differently than in NumPy and NEST.
_EXACT_FLAGS = ["-w", "-O3", "-fno-math-errno", "-ffp-contract=off", "-std=c++11"]


@contextmanager
def preferences(target: str) -> Iterator[None]:
    ours = {
        "codegen.target": target,
        "codegen.cpp.extra_compile_args_gcc": _EXACT_FLAGS,
        "core.default_float_dtype": np.float64,
    }
    theirs = {name: brian2.prefs[name] for name in ours}
    brian2.prefs.update(ours)
    try:
        yield
    finally:
        brian2.prefs.update(theirs)


def compiled(runner: Any) -> Callable[[], Any]:
    """The code of a state updater, thresholder, pathway or the like, ready to be called at every step."""
    return runner.create_default_code_object({}).run


def adopted(brian_object: Any) -> Any:
    """Marked as in use, since Brian2 warns of each object that is deleted without having been in a Network."""
    brian_object._network = "reverbnet"
    return brian_object


def statements(code: str) -> str:
    return "\n".join(line.strip() for line in code.replace(";", "\n").splitlines())
