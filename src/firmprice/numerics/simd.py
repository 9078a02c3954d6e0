"""SIMD vectors: eight floats that kernels handle as one value.

Numba does not vectorise loops this short. LLVM maps these operations to whatever vector instructions the
processor has. Wherever a vector is expected, a plain float stands for eight copies of itself.

A narrow vector has single precision, and is twice as fast. It is for figures that only guide a proof. Arithmetic,
`larger`, `smaller`, `if_at_least`, `multiply_add` and `store` take either kind, but never both at once.

Each operation names its twin in NumPy, which runs in its place under `NUMBA_DISABLE_JIT=1`.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from firmprice.numerics.arrays import Floats

WIDTH = 8
# The entries that `singles_at_least` compares at once.
SINGLES = 32
Vector = Any
# Indices are unsigned where that saves the check for counting from the end.
signed: Callable[[Any], int] = np.intp  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.intp if config.DISABLE_JIT else np.uint64  # type: ignore[assignment]
# A product of two exponentials neither overflows nor becomes subnormal, which is slow.
LARGEST_EXPONENT = 300.0
# The same for `rough_power`, in single precision.
LEAST_POWER = -80
# ln 2 in two parts, the first so short that its multiples are exact.
_LN2_HEAD = round(math.log(2) * 2**32) / 2**32
_LN2_TAIL = float(Decimal(2).ln() - Decimal(_LN2_HEAD))

_VECTOR, _NARROW_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_TAG_BITS = 2**20 - 1


class _SimdType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_SIMD, NARROW = _SimdType("Vector"), _SimdType("NarrowVector")


def _kind(*operands: Any) -> Any:
    """The type of an elementwise result."""
    return NARROW if NARROW in operands else _SIMD


@register_model(_SimdType)
class _SimdModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _NARROW_VECTOR if numba_type == NARROW else _VECTOR)


class _Lanes(np.ndarray):
    """A vector in NumPy. Like a number, it is replaced by `+=`, and not changed."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]


def operation(twin: Callable[..., Any]) -> Callable[[Any], Any]:
    """Numba's `intrinsic`, or the `twin` if nothing is compiled."""

    def interpreted(*arguments: Any) -> Any:
        result = twin(*arguments)
        return result.view(_Lanes) if isinstance(result, np.ndarray) else result

    return lambda definition: interpreted if config.DISABLE_JIT else intrinsic(definition)


def _lanes(value: Any) -> Any:
    return np.full(WIDTH, value, float)


def _entries(table: Any, row: int, count: int = WIDTH) -> Any:
    return np.asarray(table).reshape(-1)[row * WIDTH : row * WIDTH + count]


def _bits(holds: Any) -> int:
    return int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")


def shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _as_vector(builder: Any, value: Any, kind: Any = _VECTOR) -> Any:
    """A float or a vector, as a vector of this kind."""
    if not isinstance(value.type, ir.VectorType):
        lanes = ir.VectorType(value.type, WIDTH)(ir.Undefined)
        value = shuffled(builder, builder.insert_element(lanes, value, _INDEX(0)), [0] * WIDTH)
    return value if value.type == kind else (builder.fpext if kind == _VECTOR else builder.fptrunc)(value, kind)


def _elementwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _NARROW_VECTOR if signature.return_type == NARROW else _VECTOR
        return emit(builder, *(_as_vector(builder, value, kind) for value in values))

    return generate


def vector_address(context: Any, builder: Any, signature: Any, array: Any, row: Any, inside: int = WIDTH) -> Any:
    """The address of a row of a contiguous array, taken as eight entries wide. `inside` of them must be in it."""
    table, start = context.make_array(signature.args[0])(context, builder, array), builder.mul(row, row.type(WIDTH))
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, builder.add(start, row.type(inside - 1)), table.nitems)
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), WIDTH)
    return builder.bitcast(builder.gep(table.data, [start]), vector.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _kind(a, b) if _SimdType in map(type, (a, b)) else None)
    generate = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for kind in (_SIMD, NARROW):
        for operands in ((kind, kind), (kind, types.float64), (types.float64, kind)):
            lower_builtin(operation, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@operation(lambda table, row: _entries(table, row).copy())
def load(typing: Any, table: Any, row: Any) -> Any:
    """Floats `8 * row` to `8 * row + 7` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, *values[:2]), align=8, typ=_VECTOR)

    return _SIMD(table, types.intp), generate


@operation(lambda table, row: np.append(_entries(table, row), np.zeros(WIDTH))[:WIDTH])
def load_overrun(typing: Any, table: Any, row: Any) -> Any:
    """`load` for floats that may run past the array's end, into memory that the caller must own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, values[0], values[1], 1), align=8, typ=_VECTOR)

    return _SIMD(table, types.intp), generate


@operation(lambda table, row, vector: np.copyto(_entries(table, row), vector))
def store(typing: Any, table: Any, row: Any, vector: Any) -> Any:
    """In the array's own precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, kind = vector_address(context, builder, signature, *values[:2]), context.get_data_type(table.dtype)
        builder.store(
            _as_vector(builder, values[2], ir.VectorType(kind, WIDTH)), address, align=table.dtype.bitwidth // 8
        )
        return context.get_dummy_value()

    return types.none(table, types.intp, vector), generate


@operation(_lanes)
def broadcast(typing: Any, value: Any) -> Any:
    return _SIMD(types.float64), _elementwise(lambda builder, vector: vector)


def _extreme(function: Any, comparison: str, holds: Callable[[Any, Any], Any]) -> Any:
    if config.DISABLE_JIT:
        return lambda a, b: if_at_least(holds(a, b), True, a, b) if _Lanes in (type(a), type(b)) else function(a, b)

    def signature(a: Any, b: Any) -> Any:
        kind = types.int64 if isinstance(a, types.Integer) and isinstance(b, types.Integer) else types.float64
        return _kind(a, b)(a, b) if _SimdType in map(type, (a, b)) else kind(kind, kind)

    def emit(builder: Any, a: Any, b: Any) -> Any:
        compare = builder.icmp_signed if isinstance(a.type, ir.IntType) else builder.fcmp_ordered
        return builder.select(compare(comparison, a, b), a, b)

    @lower_builtin(function, types.Any, types.Any)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(signature.return_type, _SimdType):
            return _elementwise(emit)(context, builder, signature, values)
        return emit(builder, *values)

    type_callable(function)(lambda context: signature)
    return function


# `max` and `min` for vectors or plain numbers, which compile far faster.
larger = _extreme(lambda a, b: a if a > b else b, ">", operator.gt)
smaller = _extreme(lambda a, b: a if a < b else b, "<", operator.lt)


@operation(lambda a, b, then, otherwise: _lanes(np.where(a >= b, then, otherwise)))
def if_at_least(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">=", a, b), then, otherwise)

    return _kind(a, b, then, otherwise)(a, b, then, otherwise), _elementwise(emit)


@operation(lambda vector: np.max(_lanes(vector)))
def largest(typing: Any, vector: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            partners = shuffled(builder, vector, [g ^ distance for g in range(WIDTH)])
            vector = builder.select(builder.fcmp_ordered(">", vector, partners), vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(vector), _elementwise(emit)


@operation(lambda a, b, c: _lanes(a * b + c))
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, in one instruction where the processor has it."""
    return _kind(a, b, c)(a, b, c), _elementwise(_multiply_add)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


def aligned_zeros(*shape: int) -> Floats:
    """A table of vectors that each lie in one cache line, which doubles the rate at which they load."""
    spare = np.zeros((math.prod(shape) + 1) * WIDTH)
    start = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[start : start + len(spare) - WIDTH].reshape(*shape, WIDTH)


@operation(lambda vector: np.sum(_lanes(vector)))
def total(typing: Any, vector: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            vector = builder.fadd(vector, shuffled(builder, vector, [g ^ distance for g in range(WIDTH)]))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(vector), _elementwise(emit)


@operation(lambda vector: np.exp(np.fmin(np.fmax(_lanes(vector), -LARGEST_EXPONENT), LARGEST_EXPONENT)))
def exp(typing: Any, vector: Any) -> Any:
    """The exponential, to a few units in the last place. Arguments are first clipped to ± `LARGEST_EXPONENT`."""

    def emit(builder: Any, x: Any) -> Any:
        def constant(value: float) -> Any:
            return _VECTOR([value] * WIDTH)

        times_plus = partial(_multiply_add, builder)
        for comparison, limit in ((">", constant(-LARGEST_EXPONENT)), ("<", constant(LARGEST_EXPONENT))):
            x = builder.select(builder.fcmp_ordered(comparison, x, limit), x, limit)
        # x = n ln 2 + r. Adding 1.5 × 2⁵² rounds n and leaves it in the lowest bits.
        shifted = times_plus(x, constant(1 / math.log(2)), constant(1.5 * 2**52))
        n = builder.fsub(shifted, constant(1.5 * 2**52))
        r = times_plus(n, constant(-_LN2_TAIL), times_plus(n, constant(-_LN2_HEAD), x))
        series = constant(1 / math.factorial(12))
        for power in range(11, -1, -1):
            series = times_plus(series, r, constant(1 / math.factorial(power)))
        bits = ir.VectorType(ir.IntType(64), WIDTH)
        exponent = builder.shl(builder.bitcast(shifted, bits), bits([52] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(series, bits), exponent), _VECTOR)

    return _SIMD(vector), _elementwise(emit)


@operation(lambda a, b: _bits(_lanes(a) >= b))
def bits_at_least(typing: Any, a: Any, b: Any) -> Any:
    """A number whose bit g says whether a[g] ≥ b[g]."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">=", a, b), ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(a, b), _elementwise(emit)


@operation(lambda bits: int(bits & -bits).bit_length() - 1 if bits else 64)
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit."""
    return types.int64(types.int64), lambda _, builder, signature, values: builder.cttz(values[0], ir.IntType(1)(0))


@operation(lambda bits: (int(bits) % 2**64).bit_length())
def bit_length(typing: Any, bits: Any) -> Any:
    """As `int.bit_length`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(ir.IntType(64)(64), builder.ctlz(values[0], ir.IntType(1)(0)))

    return types.int64(types.int64), generate


@operation(lambda value, tag: (np.float64(value).view(np.int64) & ~_TAG_BITS | tag).view(np.float64))
def tagged(typing: Any, value: Any, tag: Any) -> Any:
    """A float with a number under a million in its last digits, so that a maximum also says where it came from."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], values[1].type)
        return builder.bitcast(builder.or_(builder.and_(bits, bits.type(~_TAG_BITS)), values[1]), values[0].type)

    return types.float64(types.float64, types.int64), generate


@operation(lambda value: np.float64(value).view(np.int64) & _TAG_BITS)
def tag_of(typing: Any, value: Any) -> Any:
    """It is 0 for zero and for infinities."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(builder.bitcast(values[0], ir.IntType(64)), ir.IntType(64)(_TAG_BITS))

    return types.int64(types.float64), generate


@operation(lambda bits: (int(bits) % 2**64).bit_count())
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@operation(lambda row: None)
def prefetch(typing: Any, row: Any) -> Any:
    """Ask the processor for the start and the end of a row that is needed soon."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, pointer = context.make_array(signature.args[0])(context, builder, values[0]), ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [pointer, *[_INDEX] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        for address in (array.data, builder.gep(array.data, [array.nitems])):
            builder.call(hint, [builder.bitcast(address, pointer), _INDEX(0), _INDEX(3), _INDEX(1)])
        return context.get_dummy_value()

    return types.none(row), generate


@operation(lambda table, row: _entries(table, row).astype(float))
def load_singles(typing: Any, table: Any, row: Any) -> Any:
    """`load` from an array of single precision, which takes half the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = vector_address(context, builder, signature, *values[:2])
        return builder.fpext(builder.load(address, align=4, typ=ir.VectorType(ir.FloatType(), WIDTH)), _VECTOR)

    return _SIMD(table, types.intp), generate


@operation(lambda table, row, least: _bits(_entries(table, row, SINGLES) >= np.float32(least)))
def singles_at_least(typing: Any, table: Any, row: Any, least: Any) -> Any:
    """`bits_at_least` for the `SINGLES` entries from a row of an array of single precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        singles = ir.VectorType(ir.FloatType(), SINGLES)
        address = vector_address(context, builder, signature, values[0], values[1], SINGLES)
        entries = builder.load(builder.bitcast(address, singles.as_pointer()), align=4, typ=singles)
        first = builder.insert_element(singles(ir.Undefined), values[2], _INDEX(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, SINGLES)([0] * SINGLES))
        bits = builder.bitcast(builder.fcmp_ordered(">=", entries, limits), ir.IntType(SINGLES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(table, types.intp, types.float32), generate


@operation(lambda vector: np.cumsum(_lanes(vector)))
def running_total(typing: Any, vector: Any) -> Any:
    """Entry g is the sum of entries 0 to g."""

    def emit(builder: Any, vector: Any) -> Any:
        for distance in (1, 2, 4):
            order = ir.VectorType(_INDEX, WIDTH)([g - distance if g >= distance else WIDTH for g in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, _VECTOR([0.0] * WIDTH), order))
        return vector

    return _SIMD(vector), _elementwise(emit)


def _call(name: str, builder: Any, vector: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{WIDTH}f64", (), shape), [vector])


@operation(lambda vector: np.log(_lanes(vector)))
def log(typing: Any, vector: Any) -> Any:
    """The natural logarithm. It is eight calls of the scalar one, so keep it out of inner loops."""
    return _SIMD(vector), _elementwise(partial(_call, "log"))


@operation(lambda vector: np.sqrt(_lanes(vector)))
def square_root(typing: Any, vector: Any) -> Any:
    return _SIMD(vector), _elementwise(partial(_call, "sqrt"))


@operation(lambda table, row: _entries(table, row).astype(float))
def load_narrow(typing: Any, table: Any, row: Any) -> Any:
    """`load` a narrow vector from an array of single precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, *values[:2]), align=4, typ=_NARROW_VECTOR)

    return NARROW(table, types.intp), generate


@operation(_lanes)
def narrow(typing: Any, vector: Any) -> Any:
    return NARROW(vector), _elementwise(lambda builder, vector: vector)


@operation(_lanes)
def widen(typing: Any, vector: Any) -> Any:
    return _SIMD(vector), _elementwise(lambda builder, vector: vector)


def _piecewise_power(exponent: Any) -> Any:
    whole = np.floor(exponent := np.fmax(_lanes(exponent), LEAST_POWER))
    return 2**whole * (1 + exponent - whole)


@operation(lambda value, factor: _piecewise_power(value * factor))
def rough_power(typing: Any, value: Any, factor: Any) -> Any:
    """2 to the power `value * factor`, which is at most 0, within 6% (Schraudolph, 1999)."""

    def emit(builder: Any, value: Any, factor: Any) -> Any:
        one, floor = (_NARROW_VECTOR([2.0**23 * (127 + power)] * WIDTH) for power in (0, LEAST_POWER))
        bits = _multiply_add(builder, value, builder.fmul(factor, _NARROW_VECTOR([2.0**23] * WIDTH)), one)
        bits = builder.select(builder.fcmp_ordered(">", bits, floor), bits, floor)
        return builder.bitcast(builder.fptosi(bits, ir.VectorType(_INDEX, WIDTH)), _NARROW_VECTOR)

    return NARROW(value, factor), _elementwise(emit)


@operation(lambda vector: np.log2(_lanes(vector)))
def rough_log2(typing: Any, vector: Any) -> Any:
    """The binary logarithm of a narrow vector of positive numbers, within 0.001."""

    def emit(builder: Any, vector: Any) -> Any:
        def constant(value: float) -> Any:
            return _NARROW_VECTOR([value] * WIDTH)

        whole = ir.VectorType(_INDEX, WIDTH)
        bits = builder.bitcast(vector, whole)
        linear = _multiply_add(builder, builder.sitofp(bits, _NARROW_VECTOR), constant(2.0**-23), constant(-127.0))
        fraction = builder.sitofp(builder.and_(bits, whole([2**23 - 1] * WIDTH)), _NARROW_VECTOR)
        fraction = builder.fmul(fraction, constant(2.0**-23))
        arch = builder.fmul(fraction, builder.fsub(constant(1.0), fraction))
        return _multiply_add(
            builder, arch, _multiply_add(builder, fraction, constant(-0.15625), constant(0.421875)), linear
        )

    return NARROW(vector), _elementwise(emit)
