"""Columns of numbers in and out: coding Arrow's integer arrays, and writing labels as text."""

from .dialect.entry import inline, kernel
from .dialect.machine import quotient
from .dialect.vectors import transpose_16
from .dialect.views import copy, width
from .records import I32, I64, U8, UNKNOWN, U8x2


@inline
def _look_up(values: I64, codes: I32, out: U8) -> int:
    """Nonzero if some value lies outside `codes` or has no code yet."""
    flags = 0
    for i in range(len(values)):
        index = values[i]
        if index < 0 or index >= len(codes):
            return 1
        flags |= codes[index]
        out[i] = codes[index]
    return flags & UNKNOWN


@kernel
def look_up(
    task: int, worker: int, small: U8, medium: I32, large: I64, codes: I32, out: U8, missed: I64
) -> None:
    """out = codes[values], for whichever of the three arrays of values is not empty."""
    missed[0] = (
        _look_up(small, codes, out)
        | _look_up(medium, codes, out)
        | _look_up(large, codes, out)
    )


@kernel
def columns_to_rows(
    task: int, worker: int, columns: U8, stride: int, task_rows: int, work: U8x2, out: U8x2
) -> None:
    """Transpose columns that lie `stride` apart. Both sides are padded to multiples of 16."""
    padded, rows = (width(out) + 15) & -16, work[worker]
    for start in range(task * task_rows, min((task + 1) * task_rows, len(out)), 16):
        for c in range(0, padded, 16):
            transpose_16(rows[c:], padded, columns[c * stride + start :], stride)
        for i in range(min(16, len(out) - start)):
            copy(out[start + i], rows[i * padded :], width(out))


@inline
def _write_number(text: U8, position: int, number: int, ending: int) -> int:
    end = position + 1 + (number >= 10) + (number >= 100)
    limit = 1000
    while number >= limit:
        end, limit = end + 1, limit * 10
    for at in range(end - 1, position - 1, -1):
        rest = quotient(number, 10)
        text[at] = 48 + number - 10 * rest
        number = rest
    text[end] = ending
    return end + 1


@kernel
def write_pairs(
    task: int, worker: int, first: I32, second: I32, task_rows: int, text: U8x2, lengths: I64
) -> None:
    """Lines of two non-negative numbers and a comma."""
    position, out = 0, text[task]
    for i in range(task * task_rows, min((task + 1) * task_rows, len(first))):
        position = _write_number(out, position, first[i], 44)
        position = _write_number(out, position, second[i], 10)
    lengths[task] = position
