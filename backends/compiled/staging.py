"""Turns a Python function into LLVM instructions, by running it once on the values of `values.py`.

Python itself evaluates every expression. An `if`, `while` or `for` that depends on such a value becomes a branch or a
loop. Any other is carried out there and then, so one source gives a loop over a table in memory, or straight code for a
table that is known. Calls are inlined. A name that is first bound inside a branch or a loop ends with it, and `return`
cannot stand inside one.
"""

import ast
import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import CodeType
from typing import Any, NamedTuple

from reverbnet.backends.compiled.lanes import bits_of, minimum
from reverbnet.backends.compiled.values import CODE, Array, Value, alike, emit, intrinsic, value_of


def staged(function: Callable[..., Any]) -> Any:
    @functools.wraps(function)
    def write(*arguments: Any) -> Any:
        definition = _definition(function)
        names = [argument.arg for argument in definition.args.args]
        try:
            _Frame(function, dict(zip(names, arguments, strict=True))).run(definition.body)
        except _Return as returned:
            return returned.args[0]
        return None

    return write


class _Loop(NamedTuple):
    """A `for` over a counter: where it starts, whether it goes on, its next value, and the item that it stands for."""

    start: Any
    goes_on: Callable[[Any], Any]
    following: Callable[[Any], Any]
    item: Callable[[Any], Any] = lambda counter: counter


def lanes_of(mask: Any) -> Any:
    """For a `for` over the numbers of the lanes in which the mask holds."""
    return _Loop(
        bits_of(mask),
        lambda bits: bits != 0,
        lambda bits: bits & bits - 1,
        lambda bits: intrinsic("cttz", bits, "i1 true"),
    )


def tiles_of(first: Any, stop: Any) -> Any:
    """For a `for` over the first item and the number of items of each tile."""
    lanes = CODE.get().lanes
    return _range(value_of(first), stop, lanes)._replace(item=lambda at: (at, minimum(stop - at, lanes)))


def _range(*bounds: Any) -> Any:
    if not any(isinstance(bound, Value) for bound in bounds):
        return range(*bounds)
    start, stop, step = (0, *bounds, 1) if len(bounds) == 1 else (*bounds, 1)[:3]
    return _Loop(start, lambda at: at < stop if step > 0 else at > stop, lambda at: at + step)


def _len(items: Any) -> Any:
    return items.shape[0] if isinstance(items, Array) else len(items)


class _Return(Exception):
    """Carries a staged function's result."""


@functools.cache
def _definition(function: Callable[..., Any]) -> Any:
    lines, first = inspect.getsourcelines(function)
    return ast.increment_lineno(ast.parse("".join(lines)), first - 1).body[0]


@functools.cache
def _compiled(node: Any, file: str) -> CodeType:
    if isinstance(node, ast.expr):
        return compile(ast.Expression(node), file, "eval")
    return compile(ast.Module([node], []), file, "exec")


@functools.cache
def _bound_in(node: ast.AST) -> list[str]:
    return sorted({name.id for name in ast.walk(node) if isinstance(name, ast.Name) and type(name.ctx) is ast.Store})


class _Slot:
    """Holds a variable that changes at run time. LLVM moves it to a register."""

    def __init__(self, value: Any) -> None:
        self._like, self._pointer = value_of(value), CODE.get().name()
        CODE.get().entry.append(f"{self._pointer} = alloca {self._like.type}")
        self.set(value)

    def get(self) -> Any:
        return emit(self._like.dtype, self._like.lanes, f"load {self._like.type}, ptr {self._pointer}")

    def set(self, given: Any) -> None:
        value = alike(self._like, given)[1]
        if value.type != self._like.type:
            raise TypeError(f"a variable of type {self._like.type} cannot take a value of type {value.type}")
        CODE.get().body.append(f"store {value}, ptr {self._pointer}")


class _Frame:
    def __init__(self, function: Callable[..., Any], arguments: dict[str, Any]) -> None:
        self._file = function.__code__.co_filename
        self._scope = function.__globals__ | {"range": _range, "len": _len} | arguments
        self._slots: dict[str, _Slot] = {}
        self._exits: list[str] = []
        self._depth = 0

    def run(self, statements: Sequence[ast.stmt]) -> None:
        for node in statements:
            if isinstance(node, ast.If):
                self._if(node)
            elif isinstance(node, ast.While):
                self._while(node)
            elif isinstance(node, ast.For):
                self._for(node)
            elif isinstance(node, ast.Break):
                _jump(self._exits[-1], then=CODE.get().name())
            elif isinstance(node, ast.Return):
                if self._depth:
                    raise TypeError(f"{self._file}, line {node.lineno}: return inside a run-time branch or loop")
                raise _Return(node.value and self._evaluate(node.value))
            else:
                self._evaluate(node)
                for name in _bound_in(node):
                    if name in self._slots:
                        self._slots[name].set(self._scope[name])

    def _evaluate(self, node: Any) -> Any:
        code = _compiled(node, self._file)
        self._scope.update((name, self._slots[name].get()) for name in code.co_names if name in self._slots)
        return eval(code, self._scope)

    @contextmanager
    def _at_run_time(self, *statements: ast.stmt) -> Iterator[None]:
        names = sorted({name for node in statements for name in _bound_in(node)} - self._slots.keys())
        kept = [name for name in names if isinstance(self._scope.get(name), Value | int | float)]
        self._slots |= {name: _Slot(self._scope[name]) for name in kept}
        self._depth += 1
        yield
        self._depth -= 1
        for name in names:
            self._scope.pop(name, None)
        self._scope.update((name, self._slots.pop(name).get()) for name in kept)

    def _if(self, node: ast.If) -> None:
        condition = self._evaluate(node.test)
        if not isinstance(condition, Value):
            self.run(node.body if condition else node.orelse)
            return
        with self._at_run_time(node):
            otherwise, after = CODE.get().name(), CODE.get().name()
            _unless(condition, otherwise)
            self.run(node.body)
            _jump(after, then=otherwise)
            self.run(node.orelse)
            _jump(after, then=after)

    def _while(self, node: ast.While) -> None:
        while not isinstance(node.test, ast.Constant) and not isinstance(known := self._evaluate(node.test), Value):
            if not known:
                return
            self.run(node.body)
        with self._at_run_time(node), self._repeating() as after:
            _unless(value_of(self._evaluate(node.test)), after)
            self.run(node.body)

    def _for(self, node: ast.For) -> None:
        items = self._evaluate(node.iter)
        if not isinstance(items, _Loop):
            for item in items:
                self._bind(node.target, item)
                self.run(node.body)
        for name in _bound_in(node.target):
            self._scope.pop(name, None)
        if not isinstance(items, _Loop):
            return
        counter = _Slot(items.start)
        with self._at_run_time(node), self._repeating() as after:
            _unless(items.goes_on(at := counter.get()), after)
            self._bind(node.target, items.item(at))
            self.run(node.body)
            counter.set(items.following(at))

    def _bind(self, target: Any, item: Any) -> None:
        pairs: Any = zip(target.elts, item, strict=True) if isinstance(target, ast.Tuple) else [(target, item)]
        for name, value in pairs:
            self._scope[name.id] = value
            if name.id in self._slots:
                raise TypeError(f"{self._file}, line {name.lineno}: {name.id} is both a variable and a loop's item")

    @contextmanager
    def _repeating(self) -> Iterator[str]:
        again, after = CODE.get().name(), CODE.get().name()
        _jump(again, then=again)
        self._exits.append(after)
        yield after
        _jump(again, then=self._exits.pop())


def _jump(label: str, then: str) -> None:
    CODE.get().body += [f"br label {label}", f"{then[1:]}:"]


def _unless(condition: Value, label: str) -> None:
    onward = CODE.get().name()
    CODE.get().body += [f"br {condition}, label {onward}, label {label}", f"{onward[1:]}:"]
