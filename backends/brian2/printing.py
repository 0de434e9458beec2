"""An expression tree in Brian2's language.

That has no bit operations and no choice, and its `int()` has 32 bits, so these are functions of ours.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from reverbnet.backends.importing import import_brian2
from reverbnet.models.integer.tree import COMPARISONS, ON_ARRAYS, SIGNS, Leaf, Tree

TYPES = {"bool": "boolean", "int": "integer", "float": "float"}
CYTHON_TYPES = {"bool": "bint", "int": "long long", "float": "double"}

_ARITHMETIC = ("add", "sub", "mul")
_LOGIC = {
    "and": "({} and {})",
    "or": "({} or {})",
    "xor": "({} != {})",
    "not": "(not {})",
    "where": "(({0} and {1}) or ((not {0}) and {2}))",
}
# By operation: the function's name, the types that it takes, and its value in Cython.
_FUNCTIONS = {
    "shl": ("shift_left", ("int", "int"), "a * (<long long> 1 << b)"),
    "shr": ("shift_right", ("int", "int"), "a >> b"),
    "and": ("bit_and", ("int", "int"), "a & b"),
    "or": ("bit_or", ("int", "int"), "a | b"),
    "xor": ("bit_xor", ("int", "int"), "a ^ b"),
    "min": ("lesser", ("int", "int"), "a if a < b else b"),
    "max": ("greater_of", ("int", "int"), "a if a > b else b"),
    "abs": ("magnitude", ("int",), "a if a > 0 else -a"),
    "where": ("choose", ("bool", "int", "int"), "b if a else c"),
    "int": ("counted", ("bool",), "1 if a else 0"),
    "floor": ("whole", ("float",), "<long long> a"),  # only ever given a whole number
}
_MANY_CELLS = 1000
_DEEPEST = 4  # Brian2 tries every combination of the truth values in a statement


def printed(tree: Tree, inputs: Mapping[Leaf, str], prefix: str) -> tuple[list[str], list[str]]:
    """Statements, and the names that they give the outputs. The tree has no floats."""
    uses = Counter(arg for node in tree.nodes for arg in node.args)
    # Brian2 would regroup nested arithmetic, and multiply its numbers as floats.
    nested = {arg for node in tree.nodes if node.op in _ARITHMETIC for arg in node.args}
    statements, texts, depths = [], [], []  # type: list[str], list[str], list[int]
    for index, (op, kind, args, value) in enumerate(tree.nodes):
        parts, depth = [texts[arg] for arg in args], 1 + max((depths[arg] for arg in args), default=-1)
        if op == "number":
            text = f"({value})"
        elif not args:
            text = inputs[op, int(value)]
        elif op in (*_ARITHMETIC, *COMPARISONS):
            text = f"({parts[0]} {SIGNS[op]} {parts[1]})"
        else:
            text = _LOGIC[op].format(*parts) if kind == "bool" else f"{_FUNCTIONS[op][0]}({', '.join(parts)})"
        shared = uses[index] > 1 and not (op == "number" or text.isidentifier())
        if shared or index in tree.outputs or depth >= _DEEPEST or (op in _ARITHMETIC and index in nested):
            statements.append(f"{prefix}{index} = {text}")
            text, depth = f"{prefix}{index}", 0
        texts.append(text)
        depths.append(depth)
    return statements, [texts[output] for output in tree.outputs]


@cache
def functions() -> dict[str, Any]:
    made = {}
    for op, (name, takes, value) in _FUNCTIONS.items():
        arguments = ", ".join(f"{CYTHON_TYPES[kind]} {letter}" for kind, letter in zip(takes, "abc", strict=False))
        on_arrays: Any = {"floor": ON_ARRAYS["int"], "where": _chosen}.get(op, ON_ARRAYS[op])
        made[name] = function(on_arrays, f"cdef long long {name}({arguments}):\n    return {value}", takes, "int")
    return made


def _chosen(condition: Any, then: Any, otherwise: Any) -> Any:
    """np.where branches for each cell, which on many cells takes longer than arithmetic. An overflow undoes itself."""
    if np.size(condition) < _MANY_CELLS:
        return np.where(condition, then, otherwise)
    if isinstance(then, int) and not then:
        return np.multiply(otherwise, ~condition, dtype=np.int64)
    return otherwise + np.subtract(then, otherwise, dtype=np.int64) * condition


def function(on_arrays: Any, cython: str, takes: tuple[str, ...], gives: str) -> Any:
    """One that runs on both of Brian2's targets."""
    types = {"arg_types": [TYPES[kind] for kind in takes], "return_type": TYPES[gives]}
    made = import_brian2().Function(
        lambda *values: on_arrays(*values), arg_units=[1] * len(takes), return_unit=1, **types
    )
    made.implementations.add_implementation("numpy", on_arrays)
    made.implementations.add_implementation("cython", cython)
    return made
