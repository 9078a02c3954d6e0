"""Eight floats that kernels handle as one value.

Numba does not vectorise loops this short. LLVM maps these operations to whatever vector instructions the
processor has. Wherever lanes are expected, a plain float stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    return shuffled(builder, builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0)), [0] * LANES)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_as_vector(builder, value) for value in values))

    return generate


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    start = builder.gep(table.data, [builder.mul(values[1], values[1].type(LANES))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _LANES if _LANES in (a, b) else None)
    generate = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for operands in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
        lower_builtin(operation, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous array, taken as a table that is eight floats wide."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return _LANES(table, types.intp), generate


@intrinsic
def load_from(typing: Any, row: Any, start: Any) -> Any:
    """Eight floats of a contiguous row. They may run past its end, into memory that the caller must own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=8, typ=_VECTOR)

    return _LANES(row, types.intp), generate


@intrinsic
def store(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_as_vector(builder, values[2]), _row_address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(table, types.intp, lanes), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    return _LANES(types.float64), _lanewise(lambda builder, vector: vector)


def _extreme(comparison: str, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        compare = builder.icmp_signed if isinstance(a.type, ir.IntType) else builder.fcmp_ordered
        return builder.select(compare(comparison, a, b), a, b)

    if _LANES in (a, b):
        return _LANES(a, b), _lanewise(emit)
    kind = types.int64 if isinstance(a, types.Integer) and isinstance(b, types.Integer) else types.float64
    return kind(kind, kind), lambda context, builder, signature, values: emit(builder, *values)


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """This takes two plain numbers too, and compiles far faster than `max`."""
    return _extreme(">", a, b)


@intrinsic
def smaller(typing: Any, a: Any, b: Any) -> Any:
    return _extreme("<", a, b)


@intrinsic
def if_at_least(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">=", a, b), then, otherwise)

    return _LANES(a, b, then, otherwise), _lanewise(emit)


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            partners = shuffled(builder, vector, [g ^ distance for g in range(LANES)])
            vector = builder.select(builder.fcmp_ordered(">", vector, partners), vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(lanes), _lanewise(emit)


@intrinsic
def bits_at_least(typing: Any, a: Any, b: Any) -> Any:
    """A number whose bit g says whether a[g] ≥ b[g]."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">=", a, b), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(a, b), _lanewise(emit)


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.cttz(
        values[0], ir.IntType(1)(0)
    )


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def prefetch(typing: Any, row: Any) -> Any:
    """Ask the processor for the start and the end of a row that is needed soon."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, pointer = context.make_array(signature.args[0])(context, builder, values[0]), ir.IntType(8).as_pointer()
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [pointer], ir.FunctionType(ir.VoidType(), [pointer, *[_INDEX] * 3])
        )
        for address in (array.data, builder.gep(array.data, [array.nitems])):
            builder.call(hint, [builder.bitcast(address, pointer), _INDEX(0), _INDEX(3), _INDEX(1)])
        return context.get_dummy_value()

    return types.none(row), generate
