"""`Vector`: an LLVM vector of integers or floats, held in registers and compiled for any CPU.

Operators work lane by lane, and a number on their right is broadcast. A comparison (signed) gives a
vector of one-bit lanes. Lane counts and widths are compile-time constants. `floats` has more.
"""

import operator
import os
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from .entry import inline
from .views import item_address

# Rows in a tile: the bits of one register, so that a center's bit planes never spill.
# BKMODES_TILE=512 lets the wide tile be tested on a CPU that lacks AVX-512.
_WIDE = "+avx512bw" in os.environ.get("NUMBA_CPU_FEATURES", "")
TILE = 512 if _WIDE or os.environ.get("BKMODES_TILE") == "512" else 256
WORDS = TILE // 64
LANE = ir.IntType(32)
Emit = Callable[[Any, Any, Any], Any]  # from a builder and two operands
constant_intrinsic = intrinsic(prefer_literal=True)


class Vector(types.Type):
    def __init__(self, bits: int, lanes: int, is_float: bool = False) -> None:
        self.bits, self.lanes, self.is_float = bits, lanes, is_float
        self.item = types.int64
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)
        if is_float:
            self.item = types.float32 if bits == 32 else types.float64
            self.llvm = ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), lanes)
        super().__init__(f"Vector({bits}, {lanes}, {is_float})")


@register_model(Vector)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _resize(builder: Any, value: Any, old_bits: int, target: Any, new_bits: int) -> Any:
    if new_bits == old_bits:
        return value
    return (builder.zext if new_bits > old_bits else builder.trunc)(value, target)


def pick(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(LANE, len(lanes)), lanes))


def broadcast(builder: Any, value: Any, vector: Vector) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    lane = value
    if not vector.is_float:
        lane = _resize(builder, value, value.type.width, vector.llvm.element, vector.bits)
    one = builder.insert_element(vector.llvm(None), lane, LANE(0))
    return pick(builder, one, one, [0] * vector.lanes)


def _define(
    operation: Any, on_integers: Emit | None, on_floats: Emit | None, compares: bool
) -> None:
    @infer_global(operation)
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            left, right = args
            if not isinstance(left, Vector) or (isinstance(right, Vector) and right != left):
                return None
            if (on_floats if left.is_float else on_integers) is None:
                return None
            result = Vector(1, left.lanes) if compares else left
            return signature(result, left, right if right == left else left.item)

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Number)
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        emit: Any = on_floats if sig.args[0].is_float else on_integers
        return emit(builder, args[0], broadcast(builder, args[1], sig.args[0]))


def _define_comparison(operation: Any, symbol: str) -> None:
    _define(
        operation,
        lambda builder, a, b: builder.icmp_signed(symbol, a, b),
        lambda builder, a, b: builder.fcmp_ordered(symbol, a, b),
        compares=True,
    )


_Builder = ir.IRBuilder
for _name, _on_integers, _on_floats in [
    ("and_", _Builder.and_, None), ("or_", _Builder.or_, None), ("xor", _Builder.xor, None),
    ("lshift", _Builder.shl, None), ("rshift", _Builder.lshr, None),
    ("add", _Builder.add, _Builder.fadd), ("sub", _Builder.sub, _Builder.fsub),
    ("mul", _Builder.mul, _Builder.fmul), ("truediv", None, _Builder.fdiv),
]:  # fmt: skip
    for _operation in (_name, "i" + _name.rstrip("_")):
        _define(getattr(operator, _operation), _on_integers, _on_floats, compares=False)
for _name, _symbol in [("eq", "=="), ("ne", "!="), ("lt", "<"), ("le", "<="), ("gt", ">")]:
    _define_comparison(getattr(operator, _name), _symbol)


@infer_global(operator.invert)
class Invert(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(args[0], args[0]) if isinstance(args[0], Vector) else None


@lower_builtin(operator.invert, Vector)
def _invert(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.xor(args[0], broadcast(builder, ir.IntType(64)(-1), sig.args[0]))


def are_constant(*arguments: Any) -> bool:
    return all(isinstance(argument, types.IntegerLiteral) for argument in arguments)


@constant_intrinsic
def splat(typing: Any, value: Any, bits: Any, lanes: Any) -> Any:
    """`lanes` copies of `value`, each `bits` wide."""
    if not are_constant(bits, lanes):
        return None
    vector = Vector(bits.literal_value, lanes.literal_value)
    return vector(types.int64, bits, lanes), lambda c, b, s, args: broadcast(b, args[0], vector)


@constant_intrinsic
def lane_numbers(typing: Any, bits: Any, lanes: Any) -> Any:
    """0, 1, 2 and so on, each `bits` wide."""
    if not are_constant(bits, lanes):
        return None
    vector = Vector(bits.literal_value, lanes.literal_value)
    return vector(bits, lanes), lambda c, b, s, args: vector.llvm(list(range(vector.lanes)))


@constant_intrinsic
def load(typing: Any, view: Any, index: Any, lanes: Any) -> Any:
    """view[index : index + lanes]. `lanes` may be a vector, which stands for its own number."""
    if not isinstance(lanes, Vector) and not are_constant(lanes):
        return None
    n_lanes = lanes.lanes if isinstance(lanes, Vector) else lanes.literal_value
    vector = Vector(view.dtype.bitwidth, n_lanes, isinstance(view.dtype, types.Float))

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = item_address(builder, args[0], args[1], vector.lanes)
        return builder.load(builder.bitcast(pointer, vector.llvm.as_pointer()), align=1)

    return vector(view, types.int64, lanes), generate


@intrinsic
def store(typing: Any, view: Any, index: Any, vector: Any) -> Any:
    """Write a vector to view[index:]."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = item_address(builder, args[0], args[1], vector.lanes)
        builder.store(args[2], builder.bitcast(pointer, vector.llvm.as_pointer()), align=1)

    fits = vector.bits == view.dtype.bitwidth and vector.item == view.item
    return (types.none(view, types.int64, vector), generate) if fits else None


@constant_intrinsic
def widen(typing: Any, vector: Any, bits: Any) -> Any:
    """Lanes extended with zeros."""
    if not are_constant(bits):
        return None
    wide = Vector(bits.literal_value, vector.lanes)
    return wide(vector, bits), lambda c, builder, s, args: builder.zext(args[0], wide.llvm)


@constant_intrinsic
def regroup(typing: Any, vector: Any, bits: Any) -> Any:
    """The same bytes, as integers of `bits`."""
    if not are_constant(bits):
        return None
    other = Vector(bits.literal_value, vector.bits * vector.lanes // bits.literal_value)
    return other(vector, bits), lambda c, builder, s, args: builder.bitcast(args[0], other.llvm)


@constant_intrinsic
def repeat(typing: Any, vector: Any, n: Any) -> Any:
    """n copies of a vector, end to end."""
    if not are_constant(n):
        return None
    longer = Vector(vector.bits, vector.lanes * n.literal_value, vector.is_float)
    lanes = list(range(vector.lanes)) * n.literal_value
    return longer(vector, n), lambda c, builder, s, args: pick(builder, args[0], args[0], lanes)


@intrinsic
def join(typing: Any, low: Any, high: Any) -> Any:
    """Two vectors of one kind, end to end."""
    both = Vector(low.bits, 2 * low.lanes, low.is_float)
    lanes = list(range(both.lanes))
    return both(low, low), lambda c, builder, s, args: pick(builder, args[0], args[1], lanes)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Lanes of `chosen` where `mask` is set, else of `otherwise`."""
    return chosen(mask, chosen, chosen), lambda c, builder, s, args: builder.select(*args)


@inline
def lesser(a: Any, b: Any) -> Any:
    """The lesser of each pair of lanes; b's if either is NaN."""
    return where(a < b, a, b)


@intrinsic
def lowest_lane(typing: Any, vector: Any) -> Any:
    """The least of a vector of signed integers, of up to 32 bits."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(vector.bits), [vector.llvm])
        name = f"llvm.vector.reduce.smin.v{vector.lanes}i{vector.bits}"
        least = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)
        return builder.sext(least, ir.IntType(64))

    return types.int64(vector), generate


@intrinsic
def bits_in_lanes(typing: Any, vector: Any) -> Any:
    """The number of set bits in each lane."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(vector.llvm, [vector.llvm])
        name = f"llvm.ctpop.v{vector.lanes}i{vector.bits}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), generate


@intrinsic
def sum_lanes(typing: Any, vector: Any) -> Any:
    """The sum of a vector of int64."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [vector.llvm])
        name = f"llvm.vector.reduce.add.v{vector.lanes}i64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return types.int64(vector), generate


@intrinsic
def to_bits(typing: Any, mask: Any) -> Any:
    """A mask of up to 64 lanes as an integer; lane 0 is the lowest bit."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.lanes))
        return _resize(builder, bits, mask.lanes, ir.IntType(64), 64)

    return types.int64(mask), generate


@intrinsic
def from_bits(typing: Any, word: Any) -> Any:
    """An integer as a mask of 64 lanes."""
    mask = Vector(1, 64)
    return mask(types.int64), lambda c, builder, s, args: builder.bitcast(args[0], mask.llvm)


@intrinsic
def transpose_16(typing: Any, target: Any, target_step: Any, source: Any, source_step: Any) -> Any:
    """Transpose 16 × 16 bytes whose rows lie the given steps apart."""
    row = Vector(8, 16).llvm
    low = [i // 2 + 16 * (i % 2) for i in range(16)]
    high = [lane + 8 for lane in low]

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        def pointer(view: Any, step: Any, i: int) -> Any:
            start = item_address(builder, view, builder.mul(step, step.type(i)), 16)
            return builder.bitcast(start, row.as_pointer())

        rows = [builder.load(pointer(args[2], args[3], i), align=1) for i in range(16)]
        for _ in range(4):  # four perfect shuffles swap the row and column indices
            rows = [pick(builder, rows[i], rows[i + 8], h) for i in range(8) for h in (low, high)]
        for i in range(16):
            builder.store(rows[i], pointer(args[0], args[1], i), align=1)

    return types.none(target, types.int64, source, types.int64), generate
