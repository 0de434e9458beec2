"""What staged code does with its values, beside their operators."""

from typing import Any

import numpy as np

from reverbnet.backends.compiled.values import (
    CODE,
    FLOAT,
    INT,
    Value,
    alike,
    convert,
    emit,
    full,
    intrinsic,
    read,
    type_name,
    write,
)

Lanes = Any  # in annotations


def load(rows: Any, row: Any) -> Lanes:
    """A row of a (rows, lanes) array."""
    return load_at(rows, row * CODE.get().lanes)


def store(rows: Any, row: Any, lanes: Lanes) -> None:
    store_at(rows, row * CODE.get().lanes, lanes)


def exchange(rows: Any, row: Any, lanes: Lanes) -> Lanes:
    """Write a row, and return the bits that this changes."""
    before, after = load(rows, row), full(rows, lanes)
    store(rows, row, after)
    return before ^ after


def load_at(array: Any, first: Any) -> Lanes:
    return read(array.moved(first), array.dtype, array.tag, lanes=True)


def store_at(array: Any, first: Any, lanes: Lanes) -> None:
    write(array.moved(first), full(array, lanes), array.tag)


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    if not isinstance(condition, Value):
        return chosen if condition else otherwise
    chosen, otherwise = alike(chosen, otherwise)
    return emit(chosen.dtype, chosen.lanes, f"select {condition}, {chosen}, {otherwise}")


def minimum(one: Any, other: Any) -> Any:
    return _extreme("min", one, other) if _either_waits(one, other) else min(one, other)


def maximum(one: Any, other: Any) -> Any:
    return _extreme("max", one, other) if _either_waits(one, other) else max(one, other)


def _either_waits(one: Any, other: Any) -> bool:
    return isinstance(one, Value) or isinstance(other, Value)


def _extreme(which: str, one: Any, other: Any) -> Any:
    left, right = alike(one, other)
    if left.dtype == FLOAT:
        return where(left < right if which == "min" else left > right, left, right)
    return intrinsic(("s" if left.dtype.kind == "i" else "u") + which, left, right)


def plus(left: Lanes, right: Any) -> Lanes:
    """A sum that stops at the type's largest value."""
    return intrinsic("uadd.sat", *alike(left, right))


def minus(left: Lanes, right: Any) -> Lanes:
    """A difference that stops at 0."""
    return intrinsic("usub.sat", *alike(left, right))


def bits_of(value: Any) -> Any:
    """A mask as an integer with a bit for each lane, or a double as the integer that has its bits."""
    if not value.lanes:
        return emit(INT, False, f"bitcast {value} to i64")
    dtype = np.dtype(f"u{CODE.get().lanes // 8}")
    return convert(emit(dtype, False, f"bitcast {value} to {type_name(dtype)}"), INT)


def first_lanes(count: Any) -> Lanes:
    numbers = ", ".join(f"i8 {lane}" for lane in range(CODE.get().lanes))
    return Value(f"<{numbers}>", np.dtype(np.int8), True) < count


def any_lane(mask: Lanes) -> Any:
    return bits_of(mask) != 0


def no_lane(mask: Lanes) -> Any:
    return bits_of(mask) == 0


def greatest(lanes: Lanes) -> Any:
    """Of unsigned lanes."""
    element = type_name(lanes.dtype)
    function = f"{element} @llvm.vector.reduce.umax.v{CODE.get().lanes}{element}"
    CODE.get().declarations.add(f"declare {function}({lanes.type})")
    return convert(emit(lanes.dtype, False, f"call {function}({lanes})"), INT)


def prefetch(array: Any, item: Any) -> None:
    """Start to bring an item of the flattened array into the processor's cache."""
    CODE.get().declarations.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
    CODE.get().body.append(f"call void @llvm.prefetch.p0(ptr {array.moved(item)}, i32 0, i32 3, i32 1)")


def fence() -> None:
    """Keeps rows in memory here. LLVM would hold more of them than there are registers, and copy them to and fro."""
    CODE.get().body.append('call void asm sideeffect "", "~{memory}"()')


def invoke(call: Any) -> None:
    """Run a function that `native.prepared` has made ready."""
    code = CODE.get()
    code.assign(f"call i64 {code.assign(f'inttoptr {call[0]} to ptr')}(ptr {call.moved(1)})")
