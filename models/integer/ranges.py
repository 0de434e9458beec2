"""The values that each node of a tree can take, and the proof that an output stays within its range."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

from reverbnet.models.integer.tree import COMPARISONS, Leaf, Node, Tree

Range = tuple[Any, Any]  # both ends included; a truth value is 0 or 1

LONGEST_SHIFT = 62
_ANY = (-math.inf, math.inf)
_EFFORT = 400_000  # visits to a node, about a second


def ranges(tree: Tree, inputs: Mapping[Leaf, Range]) -> list[Range]:
    """A range for each node, in which it lies whichever way each `where` goes. A truth value needs no entry."""
    found = _forward(tree, inputs, {})
    assert found is not None
    return found


class Escape(NamedTuple):
    """How an output leaves its range. Without `inputs`, the search ended with neither an example nor a proof."""

    reach: Range
    inputs: dict[Leaf, int] | None


def escape(tree: Tree, inputs: Mapping[Leaf, Range], allowed: Range) -> Escape | None:
    """None if the tree's one output is always within `allowed`.

    Ranges alone lose what values have in common, as in `where(n > 0, n - 1, 0)` or `v - (v >> 3)`. So a doubtful case
    is split in two, by a comparison or else by halving an input, until it is certain.
    """
    [output] = tree.outputs
    cases: list[dict[int, Range]] = [{}]
    for _ in range(_EFFORT // len(tree.nodes) + 1):
        if not cases:
            return None
        facts = cases.pop()
        found = _forward(tree, inputs, facts)
        if found is not None and facts:
            found = _forward(tree, inputs, _backward(tree, found))
        if found is None or allowed[0] <= found[output][0] <= found[output][1] <= allowed[1]:
            continue
        live = _deciding(tree, found)
        if (node := _to_split(tree, found, live)) is None:
            leaves = [(tree.nodes[index], found[index][0]) for index in live if not tree.nodes[index].args]
            return Escape(found[output], {(n.op, int(n.value)): value for n, value in leaves if n.op != "number"})
        low, high = found[node]
        halves = [(low, (low + high) // 2), ((low + high) // 2 + 1, high)]
        cases += [facts | {node: half} for half in (halves if found[output][1] > allowed[1] else halves[::-1])]
    return Escape(ranges(tree, inputs)[output], None)


def _deciding(tree: Tree, found: list[Range]) -> list[int]:
    """The nodes on which the output still depends."""
    live = set(tree.outputs)
    for index in reversed(range(len(tree.nodes))):
        if index in live:
            op, _, args, _ = tree.nodes[index]
            decided = op == "where" and found[args[0]][0] == found[args[0]][1]
            live.update((args[0], args[2 - found[args[0]][0]]) if decided else args)
    return sorted(live)


def _to_split(tree: Tree, found: list[Range], live: list[int]) -> int | None:
    doubtful = [index for index in live if found[index][0] < found[index][1]]
    truths = [index for index in doubtful if tree.nodes[index].type == "bool"]
    inputs = [index for index in doubtful if not tree.nodes[index].args]
    return truths[0] if truths else max(inputs, key=lambda index: found[index][1] - found[index][0], default=None)


def _forward(tree: Tree, inputs: Mapping[Leaf, Range], facts: Mapping[int, Range]) -> list[Range] | None:
    """None if the facts contradict each other."""
    found: list[Range] = []
    for index, node in enumerate(tree.nodes):
        if node.args:
            low, high = _of(node, *(found[arg] for arg in node.args))
        elif node.op == "number":
            low = high = node.value + 0
        else:
            low, high = inputs.get((node.op, int(node.value)), (0, 1) if node.type == "bool" else _ANY)
        if index in facts:
            low, high = max(low, facts[index][0]), min(high, facts[index][1])
        if low > high:
            return None
        found.append((low, high))
    return found


def _backward(tree: Tree, found: list[Range]) -> dict[int, Range]:
    """What the ranges of comparisons and sums tell of their arguments."""
    facts = dict(enumerate(found))

    def narrow(index: int, low: Any, high: Any) -> None:
        facts[index] = (max(facts[index][0], low), min(facts[index][1], high))

    for index in reversed(range(len(tree.nodes))):
        (op, _, args, _), (low, high) = tree.nodes[index], facts[index]
        if len(args) != 2 or tree.nodes[args[0]].type != "int":
            continue
        a, b = args
        if op in ("lt", "le") and low == high:
            (a, b), gap = (a, b) if low else (b, a), int((op == "lt") == bool(low))
            narrow(a, -math.inf, facts[b][1] - gap)
            narrow(b, facts[a][0] + gap, math.inf)
        elif op in ("eq", "ne") and low == high:
            for one, other in (args, args[::-1]):
                least, most = facts[other]
                if (op == "eq") == bool(low):
                    narrow(one, least, most)
                elif least == most:
                    narrow(one, facts[one][0] + (facts[one][0] == least), facts[one][1] - (facts[one][1] == least))
        elif op == "add":
            narrow(a, low - facts[b][1], high - facts[b][0])
            narrow(b, low - facts[a][1], high - facts[a][0])
        elif op == "sub":
            narrow(a, low + facts[b][0], high + facts[b][1])
            narrow(b, facts[a][0] - high, facts[a][1] - low)
    return facts


def _of(node: Node, a: Range, b: Range = _ANY, c: Range = _ANY) -> Range:
    op = node.op
    if op == "where":
        return b if a[0] else c if not a[1] else (min(b[0], c[0]), max(b[1], c[1]))
    if op in ("min", "max"):
        pick = min if op == "min" else max
        return pick(a[0], b[0]), pick(a[1], b[1])
    if op in COMPARISONS:
        return _compared(op, a, b)
    if op in ("int", "float"):
        return a
    if node.type == "float":
        return _ANY
    if op in ("and", "or", "xor"):
        return _bitwise(op, a, b)
    if op in ("shl", "shr"):
        shifts = [min(max(end, 0), LONGEST_SHIFT + 1) for end in b]
        corners = [x << n if op == "shl" else x >> n for x, n in product(a, shifts)]
    elif op == "abs":
        corners = [abs(a[0]), abs(a[1]), *[0] * (a[0] < 0 < a[1])]
    elif op == "not":
        corners = [1 - a[0], 1 - a[1]]
    elif op == "floor":
        corners = [math.floor(end) for end in a]
    elif op == "mul":
        corners = [x * y for x, y in product(a, b)]
    else:
        corners = [a[0] + b[0], a[1] + b[1]] if op == "add" else [a[0] - b[1], a[1] - b[0]]
    return min(corners), max(corners)


def _compared(op: str, a: Range, b: Range) -> Range:
    if op == "lt":
        return int(a[1] < b[0]), int(a[0] < b[1])
    if op == "le":
        return int(a[1] <= b[0]), int(a[0] <= b[1])
    always, ever = int(a[0] == a[1] == b[0] == b[1]), int(a[0] <= b[1] and b[0] <= a[1])
    return (always, ever) if op == "eq" else (1 - ever, 1 - always)


def _bitwise(op: str, a: Range, b: Range) -> Range:
    if a[0] == a[1] and b[0] == b[1]:
        value = a[0] & b[0] if op == "and" else a[0] | b[0] if op == "or" else a[0] ^ b[0]
        return value, value
    if op == "and" and (a[0] >= 0 or b[0] >= 0):
        return 0, min(high for low, high in (a, b) if low >= 0)
    span = 1 << max((end if end >= 0 else ~end).bit_length() for end in (*a, *b))
    if a[0] >= 0 and b[0] >= 0:
        return max(a[0], b[0]) if op == "or" else 0, span - 1
    return -span, span - 1
