"""Columns of numbers in and out: coding Arrow's integer arrays, and writing labels as text."""

from .dialect.entry import inline, kernel, step
from .dialect.machine import quotient, unsigned_min
from .dialect.vectors import transpose_16
from .dialect.views import copy, width
from .records import I32, I64, U8, UNKNOWN, I32x2, U8x2


@inline
def _code(codes: I32, key: int) -> int:
    """The last of `codes` is UNKNOWN, and stands for every key outside them."""
    return codes[unsigned_min(key, len(codes) - 2) + 1]


@step
def _look_up(keys: I64, present: U8, first_bit: int, codes: I32, out: U8, start: int) -> int:
    while not len(present) and start + 4 <= len(keys):
        a, b = _code(codes, keys[start]), _code(codes, keys[start + 1])
        c, d = _code(codes, keys[start + 2]), _code(codes, keys[start + 3])
        if (a | b | c | d) & UNKNOWN:
            break
        out[start], out[start + 1], out[start + 2], out[start + 3] = a, b, c, d
        start += 4
    for i in range(start, len(keys)):
        code = _code(codes, keys[i])
        if len(present) and not (present[(first_bit + i) >> 3] >> ((first_bit + i) & 7)) & 1:
            code = codes[0]
        if code == UNKNOWN:
            return i
        out[i] = code
    return len(keys)


@kernel
def look_up(
    task: int,
    worker: int,
    small: U8,
    medium: I32,
    large: I64,
    present: U8,
    first_bit: int,
    codes: I32,
    out: U8,
    row: I64,
) -> None:
    """out = codes[keys + 1], or codes[0] for a null, from row[0] up to the first key with no code.

    The keys are whichever of the three arrays is not empty. `present` is Arrow's validity bitmap.
    """
    if len(small):
        row[0] = _look_up(small, present, first_bit, codes, out, row[0])
    elif len(medium):
        row[0] = _look_up(medium, present, first_bit, codes, out, row[0])
    else:
        row[0] = _look_up(large, present, first_bit, codes, out, row[0])


@kernel
def count_matches(
    task: int, worker: int, codes: U8x2, task_rows: int, wanted: U8, counts: I32x2
) -> None:
    """How often each column holds its wanted code, in this task's rows."""
    for i in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        row, own = codes[i], counts[task]
        for c in range(len(row)):
            own[c] += row[c] == wanted[c]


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
