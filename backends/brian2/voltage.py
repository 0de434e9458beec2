"""The integer LIF's voltage code (models/voltage.py), as functions that Brian2's equations can call.

Brian2 reorders arithmetic, which would change the rounding; it leaves a function alone. A function has one result, so
the pair travels as one integer: `PAIR` × (the step at which the voltage will be at rest) + i.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.importing import import_brian2
from reverbnet.models.jit import cached_njit
from reverbnet.models.voltage import SUBLEVELS

PAIR = 2**31

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]

_HEADER = Path(__file__).parents[1] / "nest" / "cpp" / "voltage.h"
_CYTHON = {
    "decoded": """
cdef extern from "{header}" namespace "reverbnet":
    double decode_pair(long long, long long, double, double, long) nogil

cdef double decoded(long long pair, long long now, double v_thresh, double alpha, long rest):
    return decode_pair(pair, now, v_thresh, alpha, rest)
""",
    "encoded": """
cdef extern from "{header}" namespace "reverbnet":
    long long encode_pair(double, long long, double, double, long) nogil

cdef long long encoded(double voltage, long long now, double v_thresh, double alpha, long rest):
    return encode_pair(voltage, now, v_thresh, alpha, rest)
""",
}


@cache
def functions() -> dict[str, Any]:
    """`decoded(pair, now, v_thresh, alpha, rest)` and `encoded(voltage, now, v_thresh, alpha, rest)`."""
    brian2 = import_brian2()
    made = {}
    for name, loop, takes, gives in (
        ("decoded", _decoded, "integer", "float"),
        ("encoded", _encoded, "float", "integer"),
    ):
        types = [takes, "integer", "float", "float", "integer"]
        made[name] = brian2.Function(loop, arg_units=[1] * 5, return_unit=1, arg_types=types, return_type=gives)
        made[name].implementations.add_implementation("numpy", loop)
        made[name].implementations.add_implementation("cython", _CYTHON[name].format(header=_HEADER.as_posix()))
    return made


@cached_njit
def _powers(alpha: Floats, rest: Integers) -> Floats:
    """(bits, cells): α, α², α⁴, … A bit more than a cell needs changes nothing, as it is set only beyond rest."""
    longest, bits = rest.max() if len(rest) else 1, 1
    while longest >> bits:
        bits += 1
    powers = np.empty((bits, len(alpha)))
    for k in range(len(alpha)):
        powers[0, k] = alpha[k]
    for bit in range(1, bits):
        lower, row = powers[bit - 1], powers[bit]
        for k in range(len(alpha)):
            row[k] = lower[k] * lower[k]
    return powers


# In both functions the inner loop is over cells, which lets the processor take several at once.
@cached_njit
def _decoded(pair: Integers, now: int, v_thresh: Floats, alpha: Floats, rest: Integers) -> Floats:
    powers, level, n = _powers(alpha, rest), v_thresh.copy(), np.empty(len(pair), np.int64)
    for k in range(len(pair)):
        n[k] = rest[k] - (pair[k] // PAIR - now)
    for bit in range(len(powers) - 1, -1, -1):
        row = powers[bit]
        for k in range(len(pair)):
            lower = level[k] * row[k]
            level[k] = lower if n[k] >> bit & 1 else level[k]
    for k in range(len(pair)):
        voltage = level[k] * (alpha[k] + (1.0 - alpha[k]) / SUBLEVELS * (pair[k] % PAIR))
        level[k] = voltage if n[k] < rest[k] else 0.0
    return level


@cached_njit
def _encoded(voltage: Floats, now: int, v_thresh: Floats, alpha: Floats, rest: Integers) -> NDArray[np.int64]:
    powers, level, n = _powers(alpha, rest), v_thresh.copy(), np.zeros(len(voltage), np.int64)
    for bit in range(len(powers) - 1, -1, -1):
        row = powers[bit]
        for k in range(len(voltage)):
            lower = level[k] * row[k]
            above = lower > voltage[k]
            level[k] = lower if above else level[k]
            n[k] = 2 * n[k] + above
    pair = np.zeros(len(voltage), np.int64)
    for k in range(len(voltage)):
        if voltage[k] > 0 and n[k] < rest[k]:
            i = np.floor((voltage[k] / level[k] - alpha[k]) / ((1.0 - alpha[k]) / SUBLEVELS))
            pair[k] = (now + rest[k] - n[k]) * PAIR + int(min(max(i, 0.0), SUBLEVELS - 1.0))
    return pair
