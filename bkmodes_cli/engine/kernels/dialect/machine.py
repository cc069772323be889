"""Single machine operations on int64 that numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .views import INT, item_address

WORD = types.int64


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """Index of the lowest set bit; 64 for zero."""
    return WORD(WORD), lambda c, builder, s, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def without_lowest_bit(typing: Any, word: Any) -> Any:
    """Clear the lowest set bit. Numba's own `word - 1` may assume that it is not the top one."""
    return WORD(WORD), lambda c, b, s, args: b.and_(args[0], b.sub(args[0], INT(1)))


@intrinsic
def first_bits(typing: Any, n: Any) -> Any:
    """A word whose lowest n bits are set, or all if n is 64 or more. n must be at least 1."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        n_set = builder.select(builder.icmp_signed("<", args[0], INT(64)), args[0], INT(64))
        return builder.lshr(INT(-1), builder.sub(INT(64), n_set))

    return WORD(WORD), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return WORD(WORD), lambda c, builder, s, args: builder.ctpop(args[0])


@intrinsic
def shift_right(typing: Any, word: Any, count: Any) -> Any:
    """Unsigned shift."""
    return WORD(WORD, WORD), lambda c, builder, s, args: builder.lshr(*args)


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """Product modulo 2**64. Numba's own `*` may assume that there is no overflow."""
    return WORD(WORD, WORD), lambda c, builder, s, args: builder.mul(*args)


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    """Sum modulo 2**64."""
    return WORD(WORD, WORD), lambda c, builder, s, args: builder.add(*args)


@intrinsic
def unsigned_min(typing: Any, a: Any, b: Any) -> Any:
    """A negative number counts as large."""
    return WORD(WORD, WORD), lambda c, b, s, args: b.select(b.icmp_unsigned("<", *args), *args)


@intrinsic
def quotient(typing: Any, a: Any, b: Any) -> Any:
    """Unsigned division, without the fix-ups that Python's `//` needs."""
    return WORD(WORD, WORD), lambda c, builder, s, args: builder.udiv(*args)


@intrinsic
def read_word(typing: Any, text: Any, index: Any) -> Any:
    """Eight bytes from text[index:], little-endian."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = item_address(builder, args[0], args[1], 8)
        return builder.load(builder.bitcast(pointer, INT.as_pointer()), align=1)

    return WORD(text, WORD), generate


@intrinsic
def atomic_add(typing: Any, view: Any, index: Any, value: Any) -> Any:
    """view[index] += value, indivisibly. Returns the old value."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", item_address(builder, *args[:2]), args[2], "monotonic")

    return WORD(view, WORD, WORD), generate


@intrinsic
def compare_and_swap(typing: Any, view: Any, index: Any, expected: Any, value: Any) -> Any:
    """Set view[index] if it holds `expected`, indivisibly. Returns what it held."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result = builder.cmpxchg(item_address(builder, *args[:2]), args[2], args[3], "monotonic")
        return builder.extract_value(result, 0)

    return WORD(view, WORD, WORD, WORD), generate


@intrinsic
def prefetch(typing: Any, view: Any, index: Any) -> Any:
    """Start fetching view[index] into the second cache. An index out of bounds is harmless."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer, flag = builder.gep(builder.extract_value(args[0], 0), [args[1]]), ir.IntType(32)
        pointer = builder.bitcast(pointer, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, flag(0), flag(2), flag(1)])

    return types.none(view, WORD), generate


@intrinsic
def add_product(typing: Any, view: Any, index: Any, a: Any, b: Any) -> Any:
    """Add a × b to the 128-bit integer in view[index : index + 2], whose low word comes first."""
    wide = ir.IntType(128)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = builder.bitcast(item_address(builder, args[0], args[1], 2), wide.as_pointer())
        product = builder.mul(builder.sext(args[2], wide), builder.sext(args[3], wide))
        builder.store(builder.add(builder.load(pointer, align=8), product), pointer, align=8)

    return types.none(view, WORD, WORD, WORD), generate
