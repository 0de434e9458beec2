"""Calls a cell's rules once, on symbols, which gives their tree."""

import difflib
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from reverbnet.models.errors import ReverbnetError
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.rules import Rules
from reverbnet.models.integer.symbols import Symbol, Trace, current_line, refuse, where
from reverbnet.models.integer.tree import Tree, Variable


class Tracer:
    """`constants` has each one's type. `cell` stands for the running cell: an object of its class, holding symbols."""

    def __init__(
        self, kind: type[IntegerCell], constants: Mapping[str, str], variables: Sequence[Variable], drive: str
    ) -> None:
        self._kind, self._constants, self._variables = kind, tuple(constants), tuple(variables)
        self._names = [variable.name for variable in variables]
        self._trace = trace = Trace(reals=drive == "float")
        self._drive = trace.symbol("drive", drive)
        self._lines: dict[str, str] = {}
        self._may_assign = True
        hooks = {"__setattr__": lambda _, name, value: self._assign(name, value), "__getattr__": self._unknown}
        self.cell: Any = object.__new__(type(kind.__name__, (kind,), hooks))
        self._held: Any = vars(self.cell)
        self._held |= {name: trace.symbol("constant", constants[name], k) for k, name in enumerate(constants)}
        self._held |= {name: trace.symbol("state", "int", k) for k, name in enumerate(self._names)}
        self._held["fired"] = trace.symbol("fired", "bool")

    def rules(self, deaf: bool) -> Rules:
        cell, trace = self.cell, self._trace
        waiting, before = trace.symbol("waiting", "bool"), self._state()
        if self._call(self._kind.integrate, where(cell.fired, 0, self._drive) if deaf else self._drive) is not None:
            refuse("expected it to assign to the state, as in cell.v = ..., and return nothing", self._at("integrate"))
        integrating, self._lines, self._may_assign = self._lines, {}, False
        if (fires := self._call(self._kind.fires)) is None:
            refuse("expected it to return whether the cell fires", self._at("fires"))
        fires = Symbol(trace, self._node(fires, "bool", self._at("fires")))
        fires = (fires & ~waiting & (~cell.fired if deaf else True)) | trace.symbol("triggered", "bool")
        integrated = [where(waiting, old, new) for old, new in zip(before, self._state(), strict=True)]
        self._held |= dict(zip(self._names, integrated, strict=True))
        self._may_assign = True
        self._call(self._kind.reset)
        after = [where(fires, reset, kept) for reset, kept in zip(self._state(), integrated, strict=True)]
        lines = tuple((integrating.get(name, ""), self._lines.get(name, "")) for name in self._names)
        return Rules(self._kind.__name__, self._constants, self._variables, self.tree([fires, *after]), lines)

    def given(self, kind: str, index: int) -> Symbol:
        return self._trace.symbol("given", kind, index)

    def tree(self, outputs: Sequence[Any]) -> Tree:
        return self._trace.tree([self._trace.node_of(output) for output in outputs])

    def _state(self) -> list[Symbol]:
        return [self._held[name] for name in self._names]

    def _node(self, value: Any, kind: str, place: str) -> int:
        try:
            return self._trace.node_of(value, kind)
        except ReverbnetError:
            refuse(f"expected a comparison or a whole number, got {value!r}", place)

    def _assign(self, name: str, value: Any) -> None:
        if name.startswith("_"):  # passes a value from one rule to the next, within a tick
            self._held[name] = value
            return
        if name not in self._names:
            refuse(f"only a variable in `state` can be assigned to, and {name} is none{_hint(name, self._names)}")
        if not self._may_assign:
            refuse(f"`fires` cannot change {name}; do that in `integrate` or `reset`")
        self._held[name], self._lines[name] = Symbol(self._trace, self._trace.node_of(value, "int")), current_line()

    def _unknown(self, name: str) -> Any:
        refuse(f"the cell has no parameter or variable {name}{_hint(name, list(self._held))}")

    def _at(self, rule: str) -> str:
        code = getattr(getattr(self._kind, rule), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else f"{self._kind.__name__}.{rule}"

    def _call(self, rule: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return rule(self.cell, *arguments)
        except ReverbnetError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            place = f"{own[-1].filename}, line {own[-1].lineno}" if own else self._at(rule.__name__)
            refuse(f"the rule cannot be translated: {type(error).__name__}: {error}", place)


def _hint(name: str, names: list[str]) -> str:
    close = difflib.get_close_matches(name, names, n=1)
    return f"; did you mean {close[0]}?" if close else ""
