"""A cell's rules as data: a typed expression tree, listed so that each node comes after its arguments.

A node's type is "bool", "int" (64 bits) or "float" (the integer LIF alone has these). The arguments of an operation
have one type, but for the condition of `where`; `int`, `float` and `floor` convert. `shr` rounds down, as Python's
does.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Number = bool | int | float
Leaf = tuple[str, int]  # an input's op and index

# `constant`, `state` and `given` have an index as their value.
INPUTS = ("constant", "state", "given", "drive", "fired", "triggered", "waiting")
COMPARISONS = ("lt", "le", "eq", "ne")
SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "shl": "<<", "shr": ">>", "and": "&", "or": "|", "xor": "^"}
SIGNS |= dict(zip(COMPARISONS, ("<", "<=", "==", "!="), strict=True))  # as Python and C++ both write them
DTYPES = {"bool": np.bool_, "int": np.int64, "float": np.float64}

ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "shl": np.left_shift,
    "shr": np.right_shift,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "not": np.logical_not,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "int": lambda truth: np.asarray(truth, np.int64),
    "float": lambda whole: np.asarray(whole, np.float64),
    "floor": lambda real: np.floor(real).astype(np.int64),
}
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "xor", "abs", *COMPARISONS)},
    **{"and": operator.and_, "or": operator.or_, "not": operator.not_, "min": min, "max": max},
    **{"int": int, "float": float},
}
# For each operation, its arguments' types and then its own.
_ARITHMETIC = (("int", "int", "int"), ("float", "float", "float"))
_SIGNATURES: dict[str, tuple[tuple[str, ...], ...]] = {
    **dict.fromkeys(("add", "sub", "mul", "min", "max"), _ARITHMETIC),
    **dict.fromkeys(("shl", "shr"), _ARITHMETIC[:1]),
    **dict.fromkeys(("and", "or", "xor"), (("int", "int", "int"), ("bool", "bool", "bool"))),
    **dict.fromkeys(COMPARISONS, (("int", "int", "bool"), ("float", "float", "bool"))),
    "div": _ARITHMETIC[1:],
    "not": (("bool", "bool"),),
    "abs": (("int", "int"),),
    "where": tuple(("bool", kind, kind, kind) for kind in DTYPES),
    "int": (("bool", "int"),),
    "float": (("int", "float"),),
    "floor": (("float", "int"),),
}


class Node(NamedTuple):
    op: str  # "number", one of INPUTS, or a key of ON_ARRAYS
    type: str
    args: tuple[int, ...] = ()  # places in the list of nodes
    value: Number = 0


class Variable(NamedTuple):
    """A `countdown` loses 1 at the start of each tick, down to 0. What `ends_with` one is 0 when that is."""

    name: str
    low: int
    high: int
    countdown: bool = False
    ends_with: int | None = None  # an index among the variables


@dataclass(frozen=True)
class Tree:
    """It holds no parameter's value, and hashes by its structure. Every node is needed by some output."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    places: tuple[str, ...] = field(default=(), compare=False, repr=False)  # the line that made each node

    def evaluate(self, inputs: Mapping[Leaf, Any]) -> list[Any]:
        """The outputs on NumPy arrays, which broadcast."""
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for (op, kind, args, value), spent in zip(self.nodes, self._spent, strict=True):
                if args:
                    values.append(ON_ARRAYS[op](*(values[arg] for arg in args)))
                else:
                    values.append(np.asarray(value if op == "number" else inputs[op, int(value)], DTYPES[kind]))
                for index in spent:
                    values[index] = None
        return [values[output] for output in self.outputs]

    @cached_property
    def _spent(self) -> list[list[int]]:
        """For each node, the arguments that nothing needs after it."""
        last = {arg: index for index, node in enumerate(self.nodes) for arg in node.args}
        spent: list[list[int]] = [[] for _ in self.nodes]
        for arg in last.keys() - set(self.outputs):
            spent[last[arg]].append(arg)
        return spent

    def given(self, **known: Number) -> "Tree":
        """With some of drive, fired, triggered and waiting replaced by numbers."""
        builder = Builder()
        numbers = {(name, 0): builder.number(value) for name, value in known.items()}
        return builder.tree(builder.graft(self, numbers))

    def only(self, *outputs: int) -> "Tree":
        """The part that these of its outputs need."""
        builder = Builder()
        grafted = builder.graft(self, {})
        return builder.tree([grafted[output] for output in outputs])

    def reads(self, op: str) -> bool:
        return any(node.op == op for node in self.nodes)

    def to_json(self) -> dict[str, Any]:
        rows = [[node.op, *(node.args or [node.value])] for node in self.nodes]
        return {"nodes": rows, "outputs": list(self.outputs)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], counts: Mapping[str, int]) -> "Tree":
        """Of whole numbers only. `counts` has how many there are of each input. Raises ValueError on anything else."""
        nodes: list[Node] = []
        for op, *rest in stored["nodes"]:
            if not all(isinstance(number, int) for number in rest) or op in ("float", "floor", "div"):
                raise ValueError(f"{op} of {rest} is not an operation on whole numbers")
            if op == "number" and len(rest) == 1:
                nodes.append(Node(op, type(rest[0]).__name__, value=rest[0]))
            elif op in counts and len(rest) == 1 and 0 <= rest[0] < counts[op]:
                kind = "int" if op in ("constant", "state", "drive") else "bool"
                nodes.append(Node(op, kind, value=int(rest[0])))
            elif all(0 <= arg < len(nodes) for arg in rest):
                nodes.append(Node(op, result_type(op, [nodes[arg].type for arg in rest]), tuple(map(int, rest))))
            else:
                raise ValueError(f"{op} of {rest} refers to nothing")
        if not all(type(output) is int and 0 <= output < len(nodes) for output in stored["outputs"]):
            raise ValueError("an output refers to nothing")
        return cls(tuple(nodes), tuple(stored["outputs"]))


def result_type(op: str, types: Sequence[str]) -> str:
    for *taken, given in _SIGNATURES.get(op, ()):
        if taken == list(types):
            return given
    raise ValueError(f"there is no operation {op!r} on {', '.join(types)}")


class Builder:
    """Makes each distinct node once, and works out at once what needs no input."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: list[str] = []
        self._known: dict[Node, int] = {}

    def number(self, value: Number, place: str = "") -> int:
        return self._add(Node("number", type(value).__name__, value=value), place)

    def input(self, op: str, kind: str, index: int = 0) -> int:
        return self._add(Node(op, kind, value=index), "")

    def apply(self, op: str, *args: int, place: str = "") -> int:
        kind = result_type(op, [self.nodes[arg].type for arg in args])
        known = [self.nodes[arg].value if self.nodes[arg].op == "number" else None for arg in args]
        if op in _ON_NUMBERS and None not in known:
            return self.number(_ON_NUMBERS[op](*known), place)
        if op == "where" and (known[0] is not None or args[1] == args[2]):
            return args[1] if known[0] else args[2]
        if op in ("sub", "shl", "shr") and known[1] == 0:
            return args[0]
        for number, this, other in zip(known, args, reversed(args), strict=True):
            if number is not None and kind != "float":
                if (op, number) in (("add", 0), ("mul", 1), ("or", 0), ("xor", 0)):
                    return other
                if op in ("mul", "and") and number == 0:
                    return this
                if op in ("and", "or") and number is True:
                    return other if op == "and" else this
        return self._add(Node(op, kind, args), place)

    def graft(self, tree: Tree, inputs: Mapping[Leaf, int]) -> list[int]:
        """Copy a tree in, with these nodes for some of its inputs. Returns its outputs."""
        made: list[int] = []
        for node, place in zip(tree.nodes, tree.places or [""] * len(tree.nodes), strict=True):
            if node.args:
                made.append(self.apply(node.op, *(made[arg] for arg in node.args), place=place))
            elif node.op != "number" and (leaf := (node.op, int(node.value))) in inputs:
                made.append(inputs[leaf])
            else:
                made.append(self._add(node, place))
        return [made[output] for output in tree.outputs]

    def tree(self, outputs: Sequence[int]) -> Tree:
        needed = set(outputs)
        for index in reversed(range(len(self.nodes))):
            if index in needed:
                needed.update(self.nodes[index].args)
        moved = {old: new for new, old in enumerate(sorted(needed))}
        nodes = (self.nodes[old]._replace(args=tuple(moved[arg] for arg in self.nodes[old].args)) for old in moved)
        return Tree(tuple(nodes), tuple(moved[old] for old in outputs), tuple(self._places[old] for old in moved))

    def _add(self, node: Node, place: str) -> int:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self._places.append(place)
        return self._known[node]
