"""A vector type for Numba: one value for each of `LANES` runs, with NumPy's operators.

These are LLVM vectors, so nothing is left to the auto-vectoriser. The right operand may be a scalar. Integer lanes are
unsigned and wrap around. Floating-point operations are never fused.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable


def _register_bytes() -> int:
    """A mask that is wider than a register is taken apart lane by lane wherever it crosses a block."""
    features = (codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(",")
    return 64 if "+avx512bw" in features else 32 if "+avx2" in features else 16


LANES = _register_bytes()
Lanes = Any  # in annotations


class LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


_MASK = LanesType(types.boolean)


def _primitive(function: Any, arguments: tuple[Any, ...], result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Teach Numba `function`: `result` gives its type, or None if it does not apply, and `emit` its instructions."""
    type_callable(function)(lambda _: result)
    lower_builtin(function, *arguments)(emit)


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    vector = ir.Constant(context.get_value_type(lanes), None)
    first = builder.insert_element(vector, context.cast(builder, value, given, lanes.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        signature = ir.FunctionType(vector, [vector] * len(operands))
        full_name = f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), operands)

    return call


def _binary(function: Any, on_integers: Any, on_floats: Any = None, gives: LanesType | None = None) -> None:
    def result(left: Any, right: Any) -> Any:
        if isinstance(left, LanesType) and (right == left or not isinstance(right, LanesType)):
            return gives or left
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, right = signature.args
        instruction = on_floats if isinstance(lanes.dtype, types.Float) else on_integers
        return instruction(builder, values[0], _spread(context, builder, values[1], right, lanes))

    _primitive(function, (LanesType, types.Any), result, emit)


def _comparison(function: Any, symbol: str) -> None:
    _binary(
        function,
        lambda builder, left, right: builder.icmp_unsigned(symbol, left, right),
        lambda builder, left, right: builder.fcmp_ordered(symbol, left, right),
        gives=_MASK,
    )


def load(rows: Any, row: int) -> Lanes:
    """A row of a (rows, LANES) array."""


def store(rows: Any, row: int, lanes: Lanes) -> None:
    """Write a row of a (rows, LANES) array."""


def full(like: Any, value: float) -> Lanes:
    """The value in each lane. `like` is a NumPy type, or an array or lanes of that type."""


def convert(lanes: Lanes, like: Any) -> Lanes:
    """To another type, dropping high bits or the fraction. Between integers and floats, values are below 2^31."""


def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """One of the two may be a scalar."""


def any_lane(mask: Lanes) -> Any:
    """Whether the mask holds somewhere."""


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The lesser, in each lane."""


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The greater, in each lane."""


def plus(left: Lanes, right: Lanes) -> Lanes:
    """A sum that stops at the type's largest value."""


def minus(left: Lanes, right: Lanes) -> Lanes:
    """A difference that stops at 0."""


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    rows = builder.bitcast(data, context.get_value_type(LanesType(signature.args[0].dtype)).as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)])


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_row_pointer(context, builder, signature, values), align=1)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = _spread(context, builder, values[2], signature.args[2], LanesType(signature.args[0].dtype))
    builder.store(lanes, _row_pointer(context, builder, signature, values), align=1)
    return context.get_dummy_value()


def _emit_full(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _spread(context, builder, values[1], signature.args[1], signature.return_type)


def _emit_convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    source, target = signature.args[0].dtype, signature.return_type.dtype
    if isinstance(source, types.Float):
        instruction = builder.fptosi
    elif isinstance(target, types.Float):
        instruction = builder.sitofp
    else:
        instruction = builder.zext if target.bitwidth > source.bitwidth else builder.trunc
    return instruction(values[0], context.get_value_type(signature.return_type))


def _emit_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    choices = (_spread(context, builder, values[k], signature.args[k], signature.return_type) for k in (1, 2))
    return builder.select(values[0], *choices)


def _emit_any(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0))


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


_Builder = ir.IRBuilder
_primitive(load, (types.Array, types.Integer), lambda rows, row: LanesType(rows.dtype), _emit_load)
_primitive(store, (types.Array, types.Integer, types.Any), lambda rows, row, lanes: types.none, _emit_store)
_primitive(full, (types.Any, types.Any), lambda like, value: LanesType(like.dtype), _emit_full)
_primitive(convert, (LanesType, types.Any), lambda lanes, like: LanesType(like.dtype), _emit_convert)
_primitive(where, (LanesType, types.Any, types.Any), lambda _, a, b: a if isinstance(a, LanesType) else b, _emit_where)
_primitive(any_lane, (LanesType,), lambda mask: types.boolean, _emit_any)
_binary(operator.add, _Builder.add, _Builder.fadd)
_binary(operator.sub, _Builder.sub, _Builder.fsub)
_binary(operator.mul, _Builder.mul, _Builder.fmul)
_binary(operator.truediv, None, _Builder.fdiv)
_binary(operator.and_, _Builder.and_)
_binary(operator.or_, _Builder.or_)
_binary(operator.lshift, _Builder.shl)
_binary(operator.rshift, _Builder.lshr)
_binary(minimum, _llvm("umin"), _pick("<"))
_binary(maximum, _llvm("umax"), _pick(">"))
_binary(plus, _llvm("uadd.sat"))
_binary(minus, _llvm("usub.sat"))
_comparison(operator.eq, "==")
_comparison(operator.ne, "!=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
