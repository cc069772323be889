"""Vectors of floats, with the same bits on every CPU.

IEEE 754 fixes the result of + − × and ÷, and the compiler is never allowed to fuse or reorder them.
The platform's `log` and `exp` are not fixed, so those here are built from the four.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .entry import inline
from .vectors import LANE, Emit, Vector, are_constant, broadcast, constant_intrinsic, pick, where

LOG2_E = 1.4426950408889634
ROOT_2 = 1.4142135623730951
# 2 ** -f is 1 + C1 f + ... + C5 f⁵ from 0 to 1: a minimax fit of the relative error.
C1, C2, C3, C4, C5 = -0.693143721, 0.240180143, -0.0552973571, 0.00920579679, -0.000944903053


@constant_intrinsic
def floats(typing: Any, value: Any, bits: Any, lanes: Any) -> Any:
    """`lanes` copies of `value`, each a float of `bits`."""
    if not are_constant(bits, lanes):
        return None
    vector = Vector(bits.literal_value, lanes.literal_value, is_float=True)
    return vector(vector.item, bits, lanes), lambda c, b, s, args: broadcast(b, args[0], vector)


@intrinsic
def like(typing: Any, vector: Any, value: Any) -> Any:
    """A vector of the same kind, with `value` in each lane."""
    return vector(vector, vector.item), lambda c, b, s, args: broadcast(b, args[1], vector)


@intrinsic
def to_floats(typing: Any, integers: Any) -> Any:
    vector = Vector(integers.bits, integers.lanes, is_float=True)
    return vector(integers), lambda c, builder, s, args: builder.sitofp(args[0], vector.llvm)


@constant_intrinsic
def to_integers(typing: Any, vector: Any, bits: Any) -> Any:
    """Round each lane toward zero, to an integer of `bits`. It must fit."""
    if not are_constant(bits):
        return None
    integers = Vector(bits.literal_value, vector.lanes)
    return integers(vector, bits), lambda c, b, s, args: b.fptosi(args[0], integers.llvm)


@intrinsic
def to_doubles(typing: Any, vector: Any) -> Any:
    """Each float32 or int32 as a float64."""
    doubles = Vector(64, vector.lanes, is_float=True)
    convert = ir.IRBuilder.fpext if vector.is_float else ir.IRBuilder.sitofp
    return doubles(vector), lambda c, builder, s, args: convert(builder, args[0], doubles.llvm)


@intrinsic
def reinterpret(typing: Any, vector: Any) -> Any:
    """Floats as the integers with the same bits, or the reverse."""
    other = Vector(vector.bits, vector.lanes, not vector.is_float)
    return other(vector), lambda c, builder, s, args: builder.bitcast(args[0], other.llvm)


def _folded(vector: Any, combine: Emit) -> Any:
    """Combine the upper half of the lanes with the lower, again and again."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        left, n = args[0], vector.lanes // 2
        while n:
            low, high = (pick(builder, left, left, list(range(i, i + n))) for i in (0, n))
            left, n = combine(builder, low, high), n // 2
        return builder.extract_element(left, LANE(0))

    return vector.item(vector), generate


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    """Sum the lanes in a fixed order: the upper half is added to the lower, again and again."""
    return _folded(vector, ir.IRBuilder.fadd)


@intrinsic
def add_in_order(typing: Any, total: Any, vector: Any) -> Any:
    """Add the lanes to a number one by one, from the first."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        lanes = (builder.extract_element(args[1], LANE(i)) for i in range(vector.lanes))
        return functools.reduce(builder.fadd, lanes, args[0])

    return vector.item(vector.item, vector), generate


@intrinsic
def lane_min(typing: Any, vector: Any) -> Any:
    """The least lane. None may be NaN."""
    return _folded(vector, lambda b, low, high: b.select(b.fcmp_ordered("<", low, high), low, high))


@intrinsic
def _mantissa_and_exponent(typing: Any, vector: Any) -> Any:
    """Split positive normal floats into a mantissa from 1 to 2, and an exponent."""
    n_bits, bias = (23, 127) if vector.bits == 32 else (52, 1023)
    integers, result = Vector(vector.bits, vector.lanes), types.UniTuple(vector, 2)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def constant(value: int) -> Any:
            return broadcast(builder, ir.IntType(64)(value), integers)

        bits = builder.bitcast(args[0], integers.llvm)
        fraction = builder.and_(bits, constant((1 << n_bits) - 1))
        mantissa = builder.bitcast(builder.or_(fraction, constant(bias << n_bits)), vector.llvm)
        exponent = builder.sub(builder.lshr(bits, constant(n_bits)), constant(bias))
        return context.make_tuple(
            builder, result, [mantissa, builder.sitofp(exponent, vector.llvm)]
        )

    return result(vector), generate


@intrinsic
def square_root(typing: Any, x: Any) -> Any:
    """The square root of one float64, or of each lane. Numba's would call the C library."""
    kind, name = (x, f"v{x.lanes}f{x.bits}") if isinstance(x, Vector) else (types.float64, "f64")

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        unary = ir.FunctionType(args[0].type, [args[0].type])
        root = cgutils.get_or_insert_function(builder.module, unary, f"llvm.sqrt.{name}")
        return builder.call(root, args)

    return kind(kind), generate


@inline
def at_least(vector: Any, bound: float) -> Any:
    return where(vector > bound, vector, like(vector, bound))


@inline
def at_most(vector: Any, bound: float) -> Any:
    return where(vector < bound, vector, like(vector, bound))


@inline
def log2(x: Any) -> Any:
    """The logarithm of positive floats, within 1e-13 or their precision, by the atanh series."""
    mantissa, exponent = _mantissa_and_exponent(x)
    is_high = mantissa > ROOT_2
    mantissa = where(is_high, mantissa * 0.5, mantissa)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    tail = ((q * (1 / 15) + 1 / 13) * q + 1 / 11) * q + 1 / 9
    series = (((tail * q + 1 / 7) * q + 1 / 5) * q + 1 / 3) * q + 1.0
    return where(is_high, exponent + 1.0, exponent) + s * series * (2 * LOG2_E)


@inline
def half_to_the(x: Any) -> Any:
    """2 ** -x, for float32 from 0 to 100, within 3e-7 of itself. It is exactly 1 at 0."""
    whole = to_integers(x, 32)
    f = x - to_floats(whole)
    power = (((f * C5 + C4) * f + C3) * f + C2) * f + C1
    return reinterpret(reinterpret(power * f + 1.0) - (whole << 23))  # lowers the exponent
