"""Which of Brian2's code targets suits a run. Both give the same spikes."""

from functools import cache

# Cython runs a busy network three times as fast as NumPy, after minutes of compiling on first use.
WORTH_COMPILING_TICKS = 1_000_000


def target_for(ticks: int) -> str:
    return "cython" if ticks >= WORTH_COMPILING_TICKS and _can_compile() else "numpy"


@cache
def _can_compile() -> bool:
    from reverbnet.backends.brian2.compiling import brian2, preferences

    with preferences("cython"):
        return bool(brian2.CythonCodeObject.is_available())
