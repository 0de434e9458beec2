"""A tree with floats as one function that Brian2's code can call.

Brian2 reorders arithmetic, which would change the rounding, but it leaves a function alone. On its NumPy target that is
a Numba loop, several times as quick as a pass over the cells for each of a hundred operations.
"""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from reverbnet.backends.brian2.printing import CYTHON_TYPES, function
from reverbnet.backends.cache import cache_folder
from reverbnet.models.integer.tree import Leaf, Tree

# Python that Numba and Cython both read.
_SCALAR = {
    **{op: f"{{}} {sign} {{}}" for op, sign in {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&"}.items()},
    **{op: f"{{}} {sign} {{}}" for op, sign in {"or": "|", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}.items()},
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
    results = np.empty(len({first}), np.{dtype})
    for cell in range(len(results)):
        {body}
    return results
"""


def fused(
    tree: Tree, inputs: Mapping[Leaf, str], name: str, bits: Sequence[int]
) -> tuple[list[str], list[str], dict[str, Any]]:
    """Statements, the names of the outputs, and the function. Several outputs travel as one, with so many bits each."""
    leaves = [inputs[node.op, int(node.value)] for node in tree.nodes if not node.args and node.op != "number"]
    statements, outputs = [f"{name}_all = {name}({', '.join(leaves)})"], [f"{name}_all"]
    if len(bits) > 1:
        outputs = [f"{name}{k}" for k in range(len(bits))]
        for k, output in enumerate(tree.outputs):
            part = f"shift_right({name}_all, {sum(bits[:k])})" if k else f"{name}_all"
            part = f"bit_and({part}, {2 ** bits[k] - 1})" if k + 1 < len(bits) else part
            statements.append(f"{outputs[k]} = {part}" + " != 0" * (tree.nodes[output].type == "bool"))
    return statements, outputs, {name: _function(tree, name, tuple(bits))}


@cache
def _function(tree: Tree, name: str, bits: tuple[int, ...]) -> Any:
    leaves = {index: node.type for index, node in enumerate(tree.nodes) if not node.args and node.op != "number"}
    body = [
        f"n{index} = " + (_SCALAR[node.op].format(*(f"n{arg}" for arg in node.args)) if node.args else repr(node.value))
        for index, node in enumerate(tree.nodes)
        if index not in leaves
    ]
    gives = "int" if len(bits) > 1 else tree.nodes[tree.outputs[0]].type
    value = " + ".join(f"n{output} * {2 ** sum(bits[:k])}" for k, output in enumerate(tree.outputs))
    each_cell = [*(f"n{index} = all{index}[cell]" for index in leaves), *body, f"results[cell] = {value}"]
    loop = _LOOP.format(
        arguments=", ".join(f"all{index}" for index in leaves),
        first=f"all{min(leaves)}",
        dtype=f"{gives}64",
        body="\n        ".join(each_cell),
    )
    arguments = ", ".join(f"{CYTHON_TYPES[kind]} n{index}" for index, kind in leaves.items())
    declared = [f"cdef {CYTHON_TYPES[node.type]} n{k}" for k, node in enumerate(tree.nodes) if k not in leaves]
    lines = [f"cdef {CYTHON_TYPES[gives]} {name}({arguments}):", *declared, *body, f"return {value}"]
    cython = "\n    ".join(lines).replace("whole(", "<long long> (")
    return function(_loaded(loop), cython, tuple(leaves.values()), gives)


def _loaded(source: str) -> Any:
    """Numba keeps what it has compiled only for code in a file."""
    name = f"reverbnet_loop_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    path = cache_folder("brian2") / f"{name}.py"
    with suppress(OSError):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            (partial := path.with_suffix(f".{os.getpid()}")).write_text(source, encoding="utf-8")
            partial.replace(path)
    module = sys.modules[name] = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    exec(compile(source, path, "exec"), vars(module))
    return module.loop
