"""The step of any cell, printed from the tree of its definition. Each node gets the narrowest lanes that hold it."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from reverbnet.backends.compiled.cells import WIDE, Cell, Cells, Fitted, Moment, Weights
from reverbnet.backends.compiled.lanes import Lanes, exchange, load, maximum, minimum, where
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import BOOL, FLOAT, INT, convert, full, intrinsic, value_of
from reverbnet.models.integer.group import Group
from reverbnet.models.integer.ranges import Range
from reverbnet.models.integer.tree import Node, Tree

_MAGNITUDES = (4, 6, 14, 22, 30)  # bits to which ranges are rounded up, so that other values mostly need no other code
_SHORT = 2**15 - 1  # x86 multiplies such numbers twice as fast, once LLVM can see that they are

_OPERATIONS: dict[str, Any] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "xor", "lt", "le", "eq", "ne")},
    **{"and": operator.and_, "or": operator.or_, "not": operator.invert, "div": operator.truediv},
    **{"min": minimum, "max": maximum, "where": where},
    "shl": lambda value, by: value << minimum(by, 8 * value.dtype.itemsize - 1),
    "shr": lambda value, by: value >> minimum(by, 8 * value.dtype.itemsize - 1),
    "abs": lambda value: intrinsic("abs", value, "i1 false"),
}


def fitted(group: Group, weights: Weights) -> Fitted:
    rules, declared = group.rules, group.definition.cell.parameter_ranges
    constants = [group.constants[name] for name in rules.constants]
    hulls = {name: declared.get(name) or _rounded(group.constants[name]) for name in rules.constants}
    drives = np.array([(own[own < 0].sum(), own[own > 0].sum()) for own in weights])
    ranges = rules.ranges(hulls, _rounded(drives))
    factors = {arg for node in rules.tick.nodes if node.op == "mul" and node.type == "int" for arg in node.args}
    narrow = tuple(_bytes((variable.low, variable.high)) == 1 for variable in rules.variables)
    kind = Generated(
        rules.tick,
        tuple(_bytes(ends) if node.type == "int" else 0 for node, ends in zip(rules.tick.nodes, ranges, strict=True)),
        tuple(sorted(arg for arg in factors if 0 <= ranges[arg][0] <= ranges[arg][1] <= _SHORT)),
        narrow,
    )
    bits = [
        WIDE if not byte else 8 if variable.low < 0 else max(variable.high.bit_length(), 1)
        for byte, variable in zip(narrow, rules.variables, strict=True)
    ]
    at_first: dict[Any, Any] = {(node.op, node.value): 0 for node in rules.whole.nodes if not node.args}
    at_first |= {("constant", index): values for index, values in enumerate(constants)}
    opening = np.zeros((len(group.neurons), len(bits)), np.int64)
    for index, values in enumerate(rules.whole.evaluate(at_first | {("triggered", 0): 1, ("waiting", 0): 1})[1:]):
        opening[:, index] = values
    fields = {f"constant_{index}": values for index, values in enumerate(constants)}
    return Fitted(kind, np.zeros_like(opening) + np.array(bits, np.int64), fields, signed=narrow, opening=opening)


def _rounded(values: Any) -> Range:
    low, high = int(np.floor(values.min())), int(np.ceil(values.max()))
    bound = next((2**bits - 1 for bits in _MAGNITUDES if max(-low, high) < 2**bits), max(-low, high))
    return -bound if low < 0 else 0, bound


def _bytes(ends: Range) -> int:
    return next((size for size in (1, 2, 4) if -(2 ** (8 * size - 1)) <= ends[0] and ends[1] < 2 ** (8 * size - 1)), 8)


@dataclass(frozen=True)
class Generated(Cell):
    tree: Tree
    sizes: tuple[int, ...]  # the bytes that each integer node needs
    short: tuple[int, ...]  # the factors that are from 0 to _SHORT
    narrow: tuple[bool, ...]  # for each variable, whether it is in a clock row

    @property
    def obeys_triggers(self) -> bool:
        return self.tree.reads("triggered")

    def step(self, cells: Cells, inputs: Any, neuron: Any, tile: Any, now: Moment) -> Lanes:
        places = [
            (tile.clocks, neuron.row + sum(self.narrow[:index]))
            if byte
            else (tile.wide, neuron.wide_row + index - sum(self.narrow[:index]))
            for index, byte in enumerate(self.narrow)
        ]
        values: list[Any] = []
        for node, size in zip(self.tree.nodes, self.sizes, strict=True):
            if node.args:
                value = self._applied(node, size, values)
            elif node.op == "state":
                value = convert(load(*places[int(node.value)]), "i1" if self.narrow[int(node.value)] else "i4")
            elif node.op == "drive":
                value = _drive(inputs, neuron, tile, now, np.dtype(f"i{size}") if size else FLOAT)
            elif node.op == "constant":
                value = getattr(neuron, f"constant_{node.value}")
            else:
                value = value_of(node.value) if node.op == "number" else getattr(now, node.op)
            values.append(value)
        fires, *variables = (values[output] for output in self.tree.outputs)
        for place, byte, value in zip(places, self.narrow, variables, strict=True):
            now.changes.append(exchange(*place, convert(value, "u1" if byte else "u4")))
        return full(BOOL, fires)

    def _applied(self, node: Node, size: int, values: list[Any]) -> Any:
        operands = [values[arg] for arg in node.args]
        if node.op in ("int", "float", "floor"):
            [operand] = operands
            whole = np.dtype(f"i{size or 8}") if operand.lanes else INT
            rounded = intrinsic("floor", operand) if node.op == "floor" else operand
            return convert(rounded, FLOAT if node.op == "float" else whole)
        if not any(operand.lanes for operand in operands):
            return _OPERATIONS[node.op](*operands)
        # Changing width costs as much as an operation, so a value keeps the width of its arguments.
        widths = [values[arg].dtype.itemsize if values[arg].lanes else self.sizes[arg] for arg in node.args]
        widest = max(size, *(width for width, arg in zip(widths, node.args, strict=True) if self.sizes[arg]), 1)
        for place, arg in enumerate(node.args):
            operands[place] = full(f"i{widest}" if self.sizes[arg] else values[arg], values[arg])
            if node.op == "mul" and widest == 4 and arg in self.short:
                operands[place] &= _SHORT
        result = _OPERATIONS[node.op](*operands)
        return convert(result, "i4") if widest == 8 and 0 < size <= 4 else result


@staged
def _drive(inputs: Any, neuron: Any, tile: Any, now: Moment, dtype: np.dtype[Any]) -> Lanes:
    drive = full(dtype, 0)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[position]
        weight = full(dtype, line.real if dtype == FLOAT else line.weight)
        drive = drive + where(now.arrives(tile.clocks, line, False), weight, 0)
    return drive
