"""An integer cell's definition and the line in Brian2's language, for PyNN populations and for bulk copies alike.

A countdown is held as the step at which it ends, so a passive cell changes only when input arrives or it fires.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from reverbnet.backends.brian2 import printing
from reverbnet.backends.brian2.fusing import fused
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.tree import Leaf, Tree

HAS_INPUT = "arrived != 0 or trigger == t_in_timesteps"
FIRES = "spike_mark == t_in_timesteps + 2"  # so that 0 is no spike, and 1 is one just before the start

# An ordinary line is one that stays `busy` for 0 steps.
LINE_VARIABLES = "free_from : integer\nbusy : integer (constant)"
# While the delay stays the same, this may run as a spike leaves or as it arrives.
LINE_PASSES = """
passes = int(t_in_timesteps >= free_from)
free_from += passes * (t_in_timesteps + busy - free_from)
"""

_MOST_NODES = 400
_DECLARED = {"int": "integer", "float": "1"}


class Code:
    """The statements of a cell whose variables are called `state`0, `state`1 and so on."""

    def __init__(self, definition: Definition, size: int) -> None:
        self.rules = rules = definition.rules(size)
        self.state = [f"state{k}" for k in range(len(rules.variables))]
        self.constants = {f"constant{k}": kind for k, kind in enumerate(definition.constant_types.values())}
        self.namespace: dict[str, Any] = dict(printing.functions())
        self._inputs: dict[Leaf, str] = {
            ("drive", 0): "arrived" if definition.drive_type == "float" else "whole(arrived)",
            ("fired", 0): "(spike_mark == t_in_timesteps + 1)",
            ("triggered", 0): "(trigger == t_in_timesteps)",
            ("waiting", 0): "(t_in_timesteps < onset)",
            **{("constant", k): name for k, name in enumerate(self.constants)},
            **{("given", k): f"shown{k}" for k in range(len(definition.recordable))},
        }
        for k, variable in enumerate(rules.variables):
            now = f"greater_of(state{k} - t_in_timesteps, 0)" if variable.countdown else f"state{k}"
            if variable.ends_with is not None:
                now = f"choose(state{variable.ends_with} > t_in_timesteps, {now}, 0)"
            self._inputs["state", k] = now

    @property
    def variables(self) -> str:
        own = ["arrived : 1", "spike_mark : integer", "trigger : integer (constant)"]
        own += [f"{name} : {_DECLARED[kind]} (constant)" for name, kind in self.constants.items()]
        return "\n".join([*own, *(f"{name} : integer" for name in self.state)])

    @property
    def dtypes(self) -> dict[str, Any]:
        return dict.fromkeys([*self.state, *(name for name, kind in self.constants.items() if kind == "int")], np.int64)

    def tick(self, *, may_wait: bool = False, noting_change: bool = False) -> str:
        """Takes in what has `arrived`. On request it sets `changed`: whether the cell fired or its state is another."""
        statements, (fires, *after) = self.printed(
            self.rules.whole if may_wait else self.rules.running, "waited" if may_wait else "ticked"
        )
        if noting_change:
            differs = (f"{new} != {old}" for new, old in zip(after, self.state, strict=True))
            statements.append(f"changed = {' or '.join([fires, *differs])}")
        statements += [f"new_mark = choose({fires}, t_in_timesteps + 2, spike_mark)", "spike_mark = new_mark"]
        return "\n".join([*statements, *self.stored(after), "arrived = 0"])

    def printed(self, tree: Tree, prefix: str) -> tuple[list[str], list[str]]:
        """Statements, and what stands for each output after them."""
        if len(tree.nodes) <= _MOST_NODES and all(node.type != "float" for node in tree.nodes):
            return printing.printed(tree, self._inputs, prefix)
        statements, outputs, functions = fused(tree, self._inputs, prefix)
        self.namespace |= functions
        return statements, outputs

    def stored(self, values: Sequence[str], now: str = "t_in_timesteps", only_if: str = "") -> list[str]:
        """Statements that make these the state at the end of the step `now`."""
        statements = []
        for name, variable, value in zip(self.state, self.rules.variables, values, strict=True):
            held = f"{value} + {now}" if variable.countdown else value
            # Brian2 would turn an expression that mentions its target into an update in place.
            statements += [f"new_{name} = choose({only_if}, {held}, {name})"] if only_if else []
            statements.append(f"{name} = {f'new_{name}' if only_if else held}")
        return statements


@cache
def code_of(definition: Definition, size: int) -> Code:
    return Code(definition, size)
