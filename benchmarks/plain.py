"""The plain compiled loop of plain_loop.cpp, which the kernel's speed is a multiple of."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, Triggers


class _Network(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("neurons", "lines")),
        *((name, ctypes.c_void_p) for name in ("pre", "post", "latency", "weight")),
        ("memory", ctypes.c_int),
        *((name, ctypes.c_double) for name in ("threshold", "alpha")),
    )


@cache
def library() -> ctypes.CDLL:
    source = Path(__file__).with_name("plain_loop.cpp")
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "plain_loop.so")
        subprocess.run(
            ["c++", "-std=c++17", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", built], check=True
        )
        return ctypes.CDLL(str(built))


def follow(circuit: Circuit, triggers: Triggers) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each stimulus's regime and relaxation time, in a circuit of like cells whose clocks fit a byte."""
    lines = [*(column.astype(np.int32) for column in (circuit.pre, circuit.post, circuit.latency)), circuit.weight]
    cell = (circuit.memory[0], circuit.threshold[0], circuit.code(0).alpha)
    network = _Network(circuit.neurons, circuit.lines, *(column.ctypes.data for column in lines), *cell)
    arrays = (np.ascontiguousarray(triggers), *np.zeros((2, len(triggers)), np.int32))
    library().follow(ctypes.byref(network), ctypes.c_int64(len(triggers)), *(array.ctypes for array in arrays))
    return arrays[1], arrays[2]
