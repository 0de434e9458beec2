"""One tick of one cell, as trees that the backends print in their own terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.integer import ranges
from reverbnet.models.integer.ranges import Escape, Range
from reverbnet.models.integer.symbols import refuse
from reverbnet.models.integer.tree import Builder, Leaf, Tree, Variable

_LARGEST = 2**63 - 1


@dataclass(frozen=True)
class Rules:
    """The outputs of each tree are whether the cell fires, and then each variable at the end of the tick.

    Their inputs are the `constant`s and the `state`, by index; the `drive`; whether the cell `fired` on the tick
    before; and whether it is `triggered` on this one. `whole` also takes whether it is `waiting`: it then integrates
    nothing and fires only if triggered, as on tick 0.
    """

    name: str
    constants: tuple[str, ...]
    variables: tuple[Variable, ...]
    whole: Tree  # its state is that after the countdowns have lost their tick
    assignments: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # lines: without and with a firing

    @cached_property
    def running(self) -> Tree:
        """`whole`, for a cell that is not waiting."""
        return self.whole.given(waiting=False)

    @cached_property
    def tick(self) -> Tree:
        """All of a tick after tick 0, the countdowns included: its state is that at the end of the tick before."""
        builder = Builder()
        zero, one = builder.number(0), builder.number(1)
        state = [builder.input("state", "int", index) for index in range(len(self.variables))]
        for index, variable in enumerate(self.variables):
            if variable.countdown:
                state[index] = builder.apply("max", builder.apply("sub", state[index], one), zero)
            elif variable.ends_with is not None:
                runs = builder.apply("ne", state[variable.ends_with], zero)
                state[index] = builder.apply("where", runs, state[index], zero)
        return builder.tree(builder.graft(self.running, {("state", k): node for k, node in enumerate(state)}))

    def ranges(self, constants: Mapping[str, Range], drive: Range) -> list[Range]:
        """For each node of `tick`, the least and the most that it can be."""
        return ranges.ranges(self.tick, self._inputs(constants, drive))

    def check(self, constants: Mapping[str, NDArray[np.int64]], drive: NDArray[np.int64]) -> None:
        """Raise if anything can overflow in cells with these constants, and (cells, 2) least and most drives."""
        rows = np.unique(np.column_stack([*(constants[name] for name in self.constants), drive]), axis=0)
        doubtful = [rows]
        while doubtful:
            rows = doubtful.pop()
            low, high = rows.min(axis=0).tolist(), rows.max(axis=0).tolist()
            hull = dict(zip(self.constants, zip(low, high, strict=True), strict=False))
            if fault := self._fault(self._inputs(hull, (low[-2], high[-1]))):
                if len(rows) == 1:
                    refuse(*fault)
                doubtful += np.array_split(rows, 2)

    def _inputs(self, constants: Mapping[str, Range], drive: Range) -> dict[Leaf, Range]:
        return {
            ("drive", 0): drive,
            **{("constant", index): constants[name] for index, name in enumerate(self.constants)},
            **{("state", index): (variable.low, variable.high) for index, variable in enumerate(self.variables)},
        }

    def _fault(self, inputs: dict[Leaf, Range]) -> tuple[str, str] | None:
        """A problem and its place."""
        tree, found = self.whole, ranges.ranges(self.whole, inputs)
        for node, (low, high), place in zip(tree.nodes, found, tree.places or [""] * len(found), strict=True):
            if node.op in ("shl", "shr"):
                least, most = found[node.args[1]]
                if least < 0 or most > ranges.LONGEST_SHIFT:
                    wrong = least if least < 0 else most
                    return (
                        f"a shift must be by 0 to {ranges.LONGEST_SHIFT} bits, but can be by {wrong:,}",
                        place or self.name,
                    )
            if node.type == "int" and max(-low, high) > _LARGEST:
                bits = max(-low, high).bit_length() + 1
                return f"a value can overflow: it may need {bits} bits, and has 64", place or self.name
        for index, variable in enumerate(self.variables):
            low, high = found[tree.outputs[1 + index]]
            allowed = (variable.low, variable.high)
            if (low < variable.low or high > variable.high) and (
                escape := ranges.escape(tree.only(1 + index), inputs, allowed)
            ):
                return self._escaped(index, escape)
        return None

    def _escaped(self, index: int, escape: Escape) -> tuple[str, str]:
        name, low, high, *_ = self.variables[index]
        limits, remedy = f"its range of {low:,} to {high:,}", "clip it, or widen the range in `state`"
        places = self.assignments[index] if self.assignments else ("", "")
        if escape.inputs is None:
            reach = "{:,} to {:,}".format(*escape.reach)
            problem = f"{name} may overflow {limits}: all that can be shown is {reach}; {remedy}"
            return problem, places[0] or places[1] or self.name
        known = {(node.op, int(node.value)): 0 for node in self.whole.nodes if not node.args} | escape.inputs
        fires = bool(self.whole.evaluate(known)[0])
        names = {("constant", k): constant for k, constant in enumerate(self.constants)}
        names |= {("state", k): variable.name for k, variable in enumerate(self.variables)} | {("drive", 0): "drive"}
        example = ", ".join(f"{names[leaf]} = {value:,}" for leaf, value in escape.inputs.items() if leaf in names)
        becomes = f"{f'from {example} ' if example else ''}it becomes {escape.reach[0]:,}"
        return f"{name} can overflow {limits}: {becomes}; {remedy}", places[fires] or places[not fires] or self.name
