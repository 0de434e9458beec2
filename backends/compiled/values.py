"""Values that exist only when the kernel runs. An operation on them writes its LLVM instruction.

A scalar is a truth value, a 64-bit integer or a double. Lanes hold one value for each of many runs, of any NumPy type,
and are LLVM vectors, so nothing is left to the auto-vectoriser. A scalar beside lanes takes their type. Integers wrap
around, and floating-point operations are never fused.
"""

import struct
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

BOOL, INT, FLOAT = np.dtype(np.bool_), np.dtype(np.int64), np.dtype(np.float64)


class Code:
    """The function that is being written."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.entry: list[str] = []
        self.body: list[str] = []
        self.declarations: set[str] = set()
        self.metadata = ['!{!"arrays"}']
        self._names = 0

    def name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def assign(self, instruction: str) -> str:
        self.body.append(f"{(name := self.name())} = {instruction}")
        return name

    def alias_tag(self) -> str:
        """Marks the accesses to one array, which LLVM may then move past those to any other."""
        kind = len(self.metadata)
        self.metadata += [f'!{{!"{kind}", !0, i64 0}}', f"!{{!{kind}, !{kind}, i64 0}}"]
        return f"!tbaa !{kind + 1}"


CODE: ContextVar[Code] = ContextVar("code")


def type_name(dtype: np.dtype[Any], lanes: bool = False) -> str:
    name = "double" if dtype.kind == "f" else "i1" if dtype.kind == "b" else f"i{8 * dtype.itemsize}"
    return f"<{CODE.get().lanes} x {name}>" if lanes else name


def _operator(*instructions: str, swap: bool = False) -> Any:
    """For unsigned integers and truth values, for signed integers, and for doubles."""

    def apply(this: Any, other: Any) -> "Value":
        left, right = alike(*((other, this) if swap else (this, other)))
        instruction = instructions[max("uif".find(left.dtype.kind), 0) % len(instructions)]
        return emit(BOOL if "cmp" in instruction else left.dtype, left.lanes, f"{instruction} {left}, {right.name}")

    return apply


class Value:
    __array_ufunc__ = None

    def __init__(self, name: str, dtype: np.dtype[Any], lanes: bool) -> None:
        self.name, self.dtype, self.lanes = name, dtype, lanes

    @property
    def type(self) -> str:
        return type_name(self.dtype, self.lanes)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("known only at run time: use &, | and where, or a statement of a staged function")

    def __invert__(self) -> Any:
        return self ^ True

    def __mod__(self, divisor: Any) -> Any:
        remainder = _operator("srem")(self, divisor)
        return remainder + (remainder >> 63 & divisor)

    __add__ = __radd__ = _operator("add", "add", "fadd")
    __sub__, __rsub__ = _operator("sub", "sub", "fsub"), _operator("sub", "sub", "fsub", swap=True)
    __mul__ = __rmul__ = _operator("mul", "mul", "fmul")
    __truediv__, __floordiv__ = _operator("fdiv"), _operator("udiv")
    __and__ = __rand__ = _operator("and")
    __or__ = __ror__ = _operator("or")
    __xor__ = _operator("xor")
    __lshift__, __rlshift__, __rshift__ = _operator("shl"), _operator("shl", swap=True), _operator("lshr", "ashr")
    __eq__, __ne__ = _operator("icmp eq", "icmp eq", "fcmp oeq"), _operator("icmp ne", "icmp ne", "fcmp une")
    __lt__, __le__ = _operator("icmp ult", "icmp slt", "fcmp olt"), _operator("icmp ule", "icmp sle", "fcmp ole")
    __gt__, __ge__ = _operator("icmp ugt", "icmp sgt", "fcmp ogt"), _operator("icmp uge", "icmp sge", "fcmp oge")


def emit(dtype: np.dtype[Any], lanes: bool, instruction: str) -> Any:
    return Value(CODE.get().assign(instruction), dtype, lanes)


def intrinsic(name: str, first: Value, *others: Any) -> Any:
    """One of LLVM's that returns the type of its first argument."""
    code, operands = CODE.get(), [str(operand) for operand in (first, *others)]
    function = f"{first.type} @llvm.{name}.{f'v{code.lanes}' * first.lanes}{type_name(first.dtype)}"
    code.declarations.add(f"declare {function}({', '.join(operand.rpartition(' ')[0] for operand in operands)})")
    return emit(first.dtype, first.lanes, f"call {function}({', '.join(operands)})")


def value_of(given: Any) -> Value:
    if isinstance(given, Value):
        return given
    if isinstance(given, float):
        return Value(f"0x{struct.pack('>d', given).hex()}", FLOAT, False)
    return Value(str(int(given)), BOOL if isinstance(given, bool) else INT, False)


def convert(given: Any, like: Any) -> Any:
    """To another type, dropping high bits or the fraction. `like` is a NumPy type, or has one as its `dtype`."""
    value, dtype = value_of(given), np.dtype(like if isinstance(like, type | str | np.dtype) else like.dtype)
    source = value.dtype
    if type_name(source) == type_name(dtype):
        return Value(value.name, dtype, value.lanes)
    if dtype == BOOL:
        return value != 0
    if FLOAT in (source, dtype):
        instruction = "fptosi" if source == FLOAT else "sitofp" if source.kind == "i" else "uitofp"
    else:
        instruction = "trunc" if dtype.itemsize < source.itemsize else "sext" if source.kind == "i" else "zext"
    return emit(dtype, value.lanes, f"{instruction} {value} to {type_name(dtype, value.lanes)}")


def full(like: Any, given: Any) -> Any:
    """Lanes of that type, from a scalar or from other lanes."""
    value = convert(given, like)
    if value.lanes:
        return value
    vector, order = type_name(value.dtype, True), type_name(np.dtype(np.int32), True)
    first = emit(value.dtype, True, f"insertelement {vector} poison, {value}, i32 0")
    return emit(value.dtype, True, f"shufflevector {first}, {vector} poison, {order} zeroinitializer")


def alike(one: Any, other: Any) -> tuple[Value, Value]:
    left, right = value_of(one), value_of(other)
    if left.lanes and right.lanes and left.dtype != right.dtype:
        raise TypeError(f"lanes of {left.dtype} and of {right.dtype} do not combine")
    if left.lanes or right.lanes:
        like = left if left.lanes else right
        return full(like, left), full(like, right)
    dtype = np.result_type(left.dtype, right.dtype)
    return convert(left, dtype), convert(right, dtype)


class Array:
    """A C-ordered array. An index gives a scalar, a record or a row; `known` has fields that are part of the code."""

    def __init__(
        self, pointer: str, dtype: np.dtype[Any], shape: Sequence[Any], tag: str, known: Mapping[str, Any] | None = None
    ) -> None:
        self.pointer, self.dtype, self.shape, self.tag, self.known = pointer, dtype, tuple(shape), tag, known or {}

    def moved(self, items: Any) -> str:
        """The address of an item of the flattened array."""
        offset = convert(items * self.dtype.itemsize, INT)
        return CODE.get().assign(f"getelementptr inbounds i8, ptr {self.pointer}, {offset}")

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            return self[index[0]][index[1] if len(index) == 2 else index[1:]]
        if self.dtype.names:
            return Record(self, index)
        if len(self.shape) == 1:
            return read(self.moved(index), self.dtype, self.tag)
        start = index
        for length in self.shape[1:]:
            start = start * length
        return Array(self.moved(start), self.dtype, self.shape[1:], self.tag)

    def __setitem__(self, index: Any, given: Any) -> None:
        if isinstance(index, tuple):
            self[index[0]][index[1] if len(index) == 2 else index[1:]] = given
        else:
            write(self.moved(index), convert(given, self.dtype), self.tag)


class Record:
    def __init__(self, array: Array, index: Any) -> None:
        vars(self).update(_array=array, _index=index, _pointer=array.moved(index))

    def __getattr__(self, name: str) -> Any:
        if name in self._array.known and isinstance(self._index, int):
            return self._array.known[name][self._index]
        return read(self._field(name), self._array.dtype[name], self._array.tag)

    def __setattr__(self, name: str, given: Any) -> None:
        write(self._field(name), convert(given, self._array.dtype[name]), self._array.tag)

    def _field(self, name: str) -> str:
        return CODE.get().assign(f"getelementptr i8, ptr {self._pointer}, i64 {self._array.dtype.fields[name][1]}")


def read(pointer: str, dtype: np.dtype[Any], tag: str, lanes: bool = False) -> Any:
    value = emit(dtype, lanes, f"load {type_name(dtype, lanes)}, ptr {pointer}, align 1, {tag}")
    return value if lanes or dtype == FLOAT else convert(value, INT)


def write(pointer: str, value: Value, tag: str) -> None:
    CODE.get().body.append(f"store {value}, ptr {pointer}, align 1, {tag}")
