"""Which of Brian2's code targets suits a run. Both give the same spikes."""

from functools import cache

from reverbnet.backends.importing import import_brian2

# Cython runs a busy network three times as fast as NumPy, after minutes of compiling on first use.
WORTH_COMPILING_TICKS = 1_000_000


def target_for(ticks: int) -> str:
    return "cython" if ticks >= WORTH_COMPILING_TICKS and _can_compile() else "numpy"


@cache
def _can_compile() -> bool:
    return bool(import_brian2().CythonCodeObject.is_available())
