"""`View`: what a kernel sees of a C-contiguous array.

Unlike numba's arrays it has no negative indices and no reference count, and every integer is read
as int64, so mixed signedness never promotes to float. `a[i]` of a matrix is a row, and `a[i:]` a
tail. With BKMODES_CHECK_BOUNDS=1 an access out of bounds traps.
"""

import operator
import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

CHECK_BOUNDS = os.environ.get("BKMODES_CHECK_BOUNDS") == "1"
INT = ir.IntType(64)


class View(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        self.item = dtype if isinstance(dtype, types.Float) else types.int64  # as it is read
        super().__init__(f"View({dtype}, {ndim})")


@register_model(View)
class ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        members = [("data", types.CPointer(view.dtype)), ("n", types.int64), ("width", types.int64)]
        super().__init__(manager, view, members)


def make_view(context: Any, builder: Any, view: View, data: Any, n: Any, width: Any) -> Any:
    struct = cgutils.create_struct_proxy(view)(context, builder)
    struct.data, struct.n, struct.width = data, n, width
    return struct._getvalue()


def _require_below(builder: Any, index: Any, limit: Any) -> None:
    if CHECK_BOUNDS:
        with builder.if_then(builder.icmp_unsigned(">=", index, limit), likely=False):
            trap = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, trap, "llvm.trap"), [])


def address(builder: Any, view: Any, index: Any, count: Any = None) -> Any:
    """Pointer to `count` items (by default one) from `index` of a lowered view."""
    data, n, width = (builder.extract_value(view, i) for i in range(3))
    count = INT(1) if count is None else count
    past = builder.add(n, INT(1))
    _require_below(builder, index, past)
    _require_below(builder, builder.add(index, count), past)
    return builder.gep(data, [builder.mul(index, width)], inbounds=True)


def _flat_address(builder: Any, view: Any, index: Any, count: Any = None) -> Any:
    return address(builder, builder.insert_value(view, INT(1), 2), index, count)


def item_address(builder: Any, view: Any, index: Any, count: int = 1) -> Any:
    """As `address`, for a one-dimensional view, whose width is known to be 1."""
    return _flat_address(builder, view, index, INT(count))


def _cell(context: Any, builder: Any, key: Any, view: Any, index: Any) -> Any:
    if isinstance(key, types.BaseTuple):
        i, j = (
            context.cast(builder, builder.extract_value(index, p), key[p], types.int64)
            for p in range(2)
        )
        _require_below(builder, j, builder.extract_value(view, 2))
        return builder.gep(address(builder, view, i), [j], inbounds=True)
    return item_address(builder, view, context.cast(builder, index, key, types.int64))


@infer_global(operator.getitem)
class GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        view, key = args
        if not isinstance(view, View):
            return None
        if isinstance(key, types.SliceType):
            return signature(view, view, key)
        if view.ndim == 2 and isinstance(key, types.Integer):
            return signature(View(view.dtype, 1), view, types.int64)
        return signature(view.item, view, types.unliteral(key))


@lower_builtin(operator.getitem, View, types.Any)
def _get(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    view, key = sig.args
    n, width = builder.extract_value(args[0], 1), builder.extract_value(args[0], 2)
    if isinstance(key, types.SliceType):
        start = builder.extract_value(args[1], 0)
        data = (address if view.ndim == 2 else _flat_address)(builder, args[0], start, INT(0))
        return make_view(context, builder, view, data, builder.sub(n, start), width)
    if isinstance(sig.return_type, View):
        return make_view(context, builder, sig.return_type, address(builder, *args), width, INT(1))
    value = builder.load(_cell(context, builder, key, *args))
    return context.cast(builder, value, view.dtype, view.item)


@infer_global(operator.setitem)
class SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        view, key, _ = args
        if isinstance(view, View):
            return signature(types.none, view, types.unliteral(key), view.item)
        return None


@lower_builtin(operator.setitem, View, types.Any, types.Number)
def _set(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    view, key, value = sig.args
    cell = _cell(context, builder, key, args[0], args[1])
    builder.store(context.cast(builder, args[2], value, view.dtype), cell)
    return context.get_dummy_value()


@infer_global(len)
class Length(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.int64, *args) if isinstance(args[0], View) else None


@lower_builtin(len, View)
def _length(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@intrinsic
def width(typing: Any, matrix: Any) -> Any:
    """Length of a matrix's rows."""
    return types.int64(matrix), lambda c, builder, s, args: builder.extract_value(args[0], 2)


@intrinsic
def reshape(typing: Any, flat: Any, row_length: Any) -> Any:
    """A one-dimensional view as a matrix."""
    matrix = View(flat.dtype, 2)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data, n = builder.extract_value(args[0], 0), builder.extract_value(args[0], 1)
        return make_view(context, builder, matrix, data, builder.udiv(n, args[1]), args[1])

    return matrix(flat, types.int64), generate


@intrinsic
def flat(typing: Any, matrix: Any) -> Any:
    """A matrix as one row."""
    row = View(matrix.dtype, 1)

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        data, n, length = (builder.extract_value(args[0], i) for i in range(3))
        return make_view(context, builder, row, data, builder.mul(n, length), INT(1))

    return row(matrix), generate


def _stack_allocator(dtype: Any) -> Any:
    def allocate(typing: Any, count: Any) -> Any:
        """Uninitialised stack space for a constant number of items."""
        if not isinstance(count, types.IntegerLiteral):
            return None

        def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            with builder.goto_entry_block():
                data = builder.alloca(context.get_value_type(dtype), size=count.literal_value)
                data.align = 64
            n = INT(count.literal_value)
            return make_view(context, builder, sig.return_type, data, n, INT(1))

        return View(dtype, 1)(count), generate

    return intrinsic(prefer_literal=True)(allocate)


local_u8 = _stack_allocator(types.uint8)
local_i32 = _stack_allocator(types.int32)
local_i64 = _stack_allocator(types.int64)
local_f32 = _stack_allocator(types.float32)
local_f64 = _stack_allocator(types.float64)


@intrinsic
def copy(typing: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy `count` items between one-dimensional views that do not overlap."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        to, origin = (_flat_address(builder, view, INT(0), args[2]) for view in args[:2])
        cgutils.raw_memcpy(builder, to, origin, args[2], target.dtype.bitwidth // 8)

    return (types.none(target, source, types.int64), generate) if target == source else None
