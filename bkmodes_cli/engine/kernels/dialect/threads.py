"""Words that threads share. All threads see these accesses in one order."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .machine import WORD
from .views import INT

ORDER = "seq_cst"
WHOLE_SYSTEM = 15  # the only option of ARM's `isb`


@intrinsic
def words_at(typing: Any, address: Any) -> Any:
    return types.CPointer(WORD)(WORD), lambda c, b, s, args: b.inttoptr(args[0], INT.as_pointer())


@intrinsic
def read(typing: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load_atomic(builder.gep(args[0], [args[1]]), ORDER, 8)

    return WORD(words, WORD), generate


@intrinsic
def write(typing: Any, words: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.store_atomic(args[2], builder.gep(args[0], [args[1]]), ORDER, 8)

    return types.none(words, WORD, WORD), generate


@intrinsic
def add(typing: Any, words: Any, index: Any, value: Any) -> Any:
    """Add to a word indivisibly, and return its old value."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", builder.gep(args[0], [args[1]]), args[2], ORDER)

    return WORD(words, WORD, WORD), generate


@intrinsic
def pause(typing: Any) -> Any:
    """Leave the core to its other hardware thread for a moment, in a waiting loop."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        if platform.machine() == "x86_64":
            kind, name = ir.FunctionType(ir.VoidType(), []), "llvm.x86.sse2.pause"
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
        elif platform.machine() in ("aarch64", "arm64"):
            # `yield` does nothing on most ARM cores, whereas `isb` waits about as long as `pause`.
            kind = ir.FunctionType(ir.VoidType(), [ir.IntType(32)])
            barrier = cgutils.get_or_insert_function(builder.module, kind, "llvm.aarch64.isb")
            builder.call(barrier, [ir.IntType(32)(WHOLE_SYSTEM)])

    return types.none(), generate


@intrinsic
def call_kernel(typing: Any, entry: Any, frame: Any, task: Any, worker: Any) -> Any:
    """Run one task, through the entry point at this address."""

    def generate(context: Any, builder: Any, sig: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INT.as_pointer(), INT, INT])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.none(WORD, frame, WORD, WORD), generate
