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
from reverbnet.backends.jit import compiled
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


@compiled
def _square(powers: Floats, alpha: float, rest: int) -> int:
    """Write α, α², α⁴, …, and return how many."""
    bits = 0
    while rest >> bits:
        powers[bits] = alpha
        alpha *= alpha
        bits += 1
    return bits


@compiled
def _decoded(pair: Integers, now: int, v_thresh: Floats, alpha: Floats, rest: Integers) -> Floats:
    voltage, powers, bits = np.zeros(len(pair)), np.zeros(32), 0
    for k in range(len(pair)):
        n = rest[k] - (pair[k] // PAIR - now)
        if n >= rest[k]:
            continue
        if alpha[k] != powers[0]:
            bits = _square(powers, alpha[k], rest[k])
        level = v_thresh[k]
        for bit in range(bits - 1, -1, -1):
            level *= (1.0, powers[bit])[n >> bit & 1]
        voltage[k] = level * (alpha[k] + (1.0 - alpha[k]) / SUBLEVELS * (pair[k] % PAIR))
    return voltage


@compiled
def _encoded(voltage: Floats, now: int, v_thresh: Floats, alpha: Floats, rest: Integers) -> NDArray[np.int64]:
    pair, powers, bits = np.zeros(len(voltage), np.int64), np.zeros(32), 0
    for k in range(len(voltage)):
        if voltage[k] <= 0:
            continue
        if alpha[k] != powers[0]:
            bits = _square(powers, alpha[k], rest[k])
        level, n = v_thresh[k], 0
        for bit in range(bits - 1, -1, -1):
            lower = level * powers[bit]
            n = 2 * n + (lower > voltage[k])
            level = lower if lower > voltage[k] else level
        if n < rest[k]:
            i = np.floor((voltage[k] / level - alpha[k]) / ((1.0 - alpha[k]) / SUBLEVELS))
            pair[k] = (now + rest[k] - n) * PAIR + int(min(max(i, 0.0), SUBLEVELS - 1.0))
    return pair
