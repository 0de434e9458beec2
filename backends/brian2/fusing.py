"""A tree as one function that Brian2's code can call, for the two kinds that do not suit its statements.

Brian2 reorders arithmetic, which would change the rounding of floats, but it leaves a function alone. On its NumPy
target that is a Numba loop, several times as quick as a pass over the cells for each of a hundred operations. And the
time that it takes over statements grows with the square of their number, which a high binding threshold makes large.
"""

import hashlib
import operator
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

from reverbnet.backends.brian2.printing import CYTHON_TYPES, function
from reverbnet.backends.cache import cache_folder
from reverbnet.models.integer.tree import INPUTS, SIGNS, Leaf, Tree

# Python that Numba and Cython both read.
_SCALAR = {
    **{op: f"{{}} {sign} {{}}" for op, sign in SIGNS.items()},
    "abs": "{0} if {0} > 0 else -{0}",
    "not": "not {}",
    "min": "{0} if {0} < {1} else {1}",
    "max": "{0} if {0} > {1} else {1}",
    "where": "{1} if {0} else {2}",
    "int": "1 if {} else 0",
    "float": "1.0 * {}",
    "floor": "whole({})",  # never given less than 0
}
_LOOP = """import numpy as np
from reverbnet.models.jit import cached_njit
whole = np.int64
@cached_njit
def loop({arguments}):
    results = np.empty(({outputs}, len({first})), np.{dtype})
    for cell in range(results.shape[1]):
        {body}
    return results
"""


def fused(tree: Tree, inputs: Mapping[Leaf, str], name: str) -> tuple[list[str], list[str], dict[str, Any]]:
    """A statement, an expression for each output, and the functions that they call.

    A function has one result, so a second one fetches each output: from that result on NumPy, where it holds them all,
    and from a buffer in Cython, which takes one cell at a time.
    """
    arguments = ", ".join(inputs[leaf] for leaf in _leaves(tree).values())
    outputs = [
        f"({name}_output({name}_all, {k}){' != 0' * (tree.nodes[output].type == 'bool')})"
        for k, output in enumerate(tree.outputs)
    ]
    return [f"{name}_all = {name}({arguments})"], outputs, _functions(tree, name)


def _leaves(tree: Tree) -> dict[int, Leaf]:
    return {k: (node.op, int(node.value)) for k, node in enumerate(tree.nodes) if node.op in INPUTS}


@cache
def _functions(tree: Tree, name: str) -> dict[str, Any]:
    leaves, types = _leaves(tree), [node.type for node in tree.nodes]
    gives = "float" if types[tree.outputs[0]] == "float" else "int"
    body = [
        f"n{index} = " + (_SCALAR[node.op].format(*(f"n{arg}" for arg in node.args)) if node.args else repr(node.value))
        for index, node in enumerate(tree.nodes)
        if index not in leaves
    ]
    arguments = ", ".join(f"{CYTHON_TYPES[types[index]]} n{index}" for index in leaves)
    lines = [
        f"cdef {CYTHON_TYPES[gives]} {name}_buffer[{len(tree.outputs)}]\ncdef long long {name}({arguments}):",
        *(f"cdef {CYTHON_TYPES[kind]} n{index}" for index, kind in enumerate(types) if index not in leaves),
        *(line.replace("whole(", "<long long> (") for line in body),
        *(f"{name}_buffer[{k}] = n{output}" for k, output in enumerate(tree.outputs)),
        "return 0",
    ]
    fetch = f"cdef {CYTHON_TYPES[gives]} {name}_output(long long done, long long k):\n    return {name}_buffer[k]"

    def evaluate(*values: Any) -> list[Any]:
        return tree.evaluate(dict(zip(leaves.values(), values, strict=True)))

    on_arrays = _loaded(_loop(tree, body, gives)) if "float" in types else evaluate
    return {
        name: function(on_arrays, "\n    ".join(lines), tuple(types[index] for index in leaves), "int"),
        f"{name}_output": function(operator.getitem, fetch, ("int", "int"), gives),
    }


def _loop(tree: Tree, body: list[str], gives: str) -> str:
    leaves = _leaves(tree)
    stores = (f"results[{k}, cell] = n{output}" for k, output in enumerate(tree.outputs))
    return _LOOP.format(
        arguments=", ".join(f"all{index}" for index in leaves),
        outputs=len(tree.outputs),
        first=f"all{min(leaves)}",
        dtype=f"{gives}64",
        body="\n        ".join([*(f"n{index} = all{index}[cell]" for index in leaves), *body, *stores]),
    )


def _loaded(source: str) -> Any:
    """Numba keeps what it has compiled only for code in a file."""
    name = f"reverbnet_loop_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    path = cache_folder("brian2") / f"{name}.py"
    with suppress(OSError):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            (partial := path.with_suffix(f".{os.getpid()}")).write_text(source, encoding="utf-8")
            partial.replace(path)
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, path, "exec"), vars(module))
    return module.loop
