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
        *((name, ctypes.c_void_p) for name in ("pre", "post", "latency", "weight", "constants")),
    )


class _Runs(ctypes.Structure):
    _fields_ = (("count", ctypes.c_int64), *((name, ctypes.c_void_p) for name in ("triggers", "regime", "relaxation")))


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
    [group] = circuit.groups
    constants = np.array([group.constants[name][0] for name in group.rules.constants], np.float64)
    lines = [*(column.astype(np.int32) for column in (circuit.pre, circuit.post, circuit.latency)), circuit.weight]
    network = _Network(circuit.neurons, circuit.lines, *(array.ctypes.data for array in (*lines, constants)))
    arrays = (np.ascontiguousarray(triggers), *np.zeros((2, len(triggers)), np.int32))
    runs = _Runs(len(triggers), *(array.ctypes.data for array in arrays))
    getattr(library(), group.definition.key)(ctypes.byref(network), ctypes.byref(runs))
    return arrays[1], arrays[2]
