"""The operations of a cell's rules. On NumPy arrays they compute; on symbols they add to an expression tree."""

import linecache
import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.tree import COMPARISONS, ON_ARRAYS, Builder

_OFFERED = "a rule has + - * << >>, comparisons, & | ^ ~, where, abs, minimum, maximum and clip"
_LIBRARIES = (__name__, "reverbnet.models.integer.tracing", "numpy")


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` where the condition holds, else `otherwise`: the `if` of a cell's rules."""
    return _apply("where", condition, then, otherwise)


def minimum(one: Any, other: Any) -> Any:
    """The lesser of two values, in a cell's rules."""
    return _apply("min", one, other)


def maximum(one: Any, other: Any) -> Any:
    """The greater of two values, in a cell's rules."""
    return _apply("max", one, other)


def clip(value: Any, low: Any, high: Any) -> Any:
    """The value, kept from `low` to `high`, in a cell's rules."""
    return minimum(maximum(value, low), high)


def floor(value: Any) -> Any:
    return _apply("floor", value)


class Trace(Builder):
    """The tree that a cell's rules are adding to. Only the integer LIF's may have `reals`."""

    def __init__(self, reals: bool = False) -> None:
        super().__init__()
        self.reals = reals

    def symbol(self, op: str, kind: str, index: int = 0) -> "Symbol":
        return Symbol(self, self.input(op, kind, index))

    def node_of(self, value: Any, kind: str | None = None) -> int:
        """The node of a symbol or a number, converted to this type."""
        if isinstance(value, np.generic | np.ndarray) and not value.ndim:
            value = value.item()
        if isinstance(value, Symbol) and value.trace is self:
            node = value.node
        elif isinstance(value, Integral) or (isinstance(value, Real) and self.reals):
            node = self.number(value if isinstance(value, bool | float) else int(value), current_line())  # type: ignore[call-overload]
        else:
            refuse(f"expected a whole number, a parameter or a state variable; got {value!r}")
        if kind is None or kind == self.nodes[node].type:
            return node
        if kind == "bool":
            return self.apply("ne", node, self.number(0))
        if self.nodes[node].type == "bool":
            node = self.apply("int", node)
        return self.apply("float", node) if kind == "float" else node


def _apply(op: str, *values: Any) -> Any:
    trace = next((value.trace for value in values if isinstance(value, Symbol)), None)
    if trace is None:
        return ON_ARRAYS[op](*values)[()]
    condition = [trace.node_of(values[0], "bool")] if op == "where" else []
    operands = values[len(condition) :]
    types = {trace.nodes[trace.node_of(value)].type for value in operands}
    logical = types == {"bool"} and op in ("and", "or", "xor", "not", "where")
    kind = "float" if "float" in types or op == "div" else "bool" if logical else "int"
    args = [*condition, *(trace.node_of(value, kind) for value in operands)]
    return Symbol(trace, trace.apply(op, *args, place=current_line()))


def _operator(op: str, swapped: bool = False) -> Callable[[Any, Any], Any]:
    return lambda one, other: _apply(op, other, one) if swapped else _apply(op, one, other)


def _refusal(problem: str) -> Callable[..., NoReturn]:
    return lambda *_, **__: refuse(problem)


class Symbol:
    """A value that is not known until the network runs."""

    def __init__(self, trace: Trace, node: int) -> None:
        self.trace, self.node = trace, node

    __add__, __radd__ = _operator("add"), _operator("add", swapped=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swapped=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", swapped=True)
    __lshift__, __rlshift__ = _operator("shl"), _operator("shl", swapped=True)
    __rshift__, __rrshift__ = _operator("shr"), _operator("shr", swapped=True)
    __and__, __rand__ = _operator("and"), _operator("and", swapped=True)
    __or__, __ror__ = _operator("or"), _operator("or", swapped=True)
    __xor__, __rxor__ = _operator("xor"), _operator("xor", swapped=True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", swapped=True)
    __le__, __ge__ = _operator("le"), _operator("le", swapped=True)
    __eq__, __ne__ = _operator("eq"), _operator("ne")

    __bool__ = _refusal(
        "`if`, `and`, `or`, `not`, `min`, `max` and `a < b < c` need a value that is not known until the network runs; "
        "use where(condition, a, b), & | ~ with each comparison in brackets, minimum and maximum"
    )
    __index__ = __int__ = __float__ = __round__ = __hash__ = _refusal(
        f"this needs a plain number, but the value is not known until the network runs; {_OFFERED}"
    )
    __pow__ = __rpow__ = _refusal("** cannot be translated; multiply, or write 1 << n for a power of two")
    __rtruediv__ = __rfloordiv__ = __rmod__ = _refusal(f"division cannot be translated; {_OFFERED}")

    def __repr__(self) -> str:
        return "<a value of the running cell>"

    def __neg__(self) -> Any:
        return 0 - self

    def __pos__(self) -> Any:
        return self + 0

    def __abs__(self) -> Any:
        return _apply("abs", self)

    def __invert__(self) -> Any:
        return _apply("not", self) if self.trace.nodes[self.node].type == "bool" else -1 - self

    def __truediv__(self, divisor: Any) -> Any:
        if not self.trace.reals:
            refuse("/ gives no whole number; multiply and shift instead: (x * 3) >> 2 is 3/4 of x, rounded down")
        return _apply("div", self, divisor)

    def __floordiv__(self, divisor: Any) -> Any:
        return self >> _exponent("//", divisor)

    def __mod__(self, divisor: Any) -> Any:
        return self & (1 << _exponent("%", divisor)) - 1

    def __array_ufunc__(self, function: Any, method: str, *values: Any, **options: Any) -> Any:
        """NumPy's own functions work too, and its numbers on the left of an operator."""
        if method != "__call__" or options or function not in _UFUNCS:
            refuse(f"numpy.{function.__name__} cannot be translated; {_OFFERED}")
        return _UFUNCS[function](*values)

    def __array_function__(self, function: Any, types: Any, values: Any, options: Any) -> Any:
        if options or function not in (np.where, np.clip):
            refuse(f"numpy.{function.__name__} cannot be translated; {_OFFERED}")
        return where(*values) if function is np.where else clip(*values)


_UFUNCS: dict[Any, Callable[..., Any]] = {
    **{
        ON_ARRAYS[op]: _operator(op)
        for op in ("add", "sub", "mul", "shl", "shr", "and", "or", "xor", "min", "max", *COMPARISONS)
    },
    np.greater: _operator("lt", swapped=True),
    np.greater_equal: _operator("le", swapped=True),
    np.abs: abs,
}


def _exponent(sign: str, divisor: Any) -> int:
    if not isinstance(divisor, Integral) or int(divisor) < 1 or int(divisor).bit_count() != 1:
        refuse(f"{sign} can be translated only for a fixed power of two; multiply and shift instead, as (x * 85) >> 8")
    return int(divisor).bit_length() - 1


def current_line() -> str:
    """The line of the rule that is being traced."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}"


def refuse(problem: str, place: str | None = None) -> NoReturn:
    """Raise the error of a rule, with the text of its line where that can be read."""
    place = place or current_line()
    file, _, number = place.rpartition(", line ")
    text = linecache.getline(file, int(number)).strip() if number.isdigit() else ""
    raise ValidationError(place, f"in `{text}`, {problem}" if text else problem)
