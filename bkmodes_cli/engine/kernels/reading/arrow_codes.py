"""Arrow's columns of integers to rows of codes."""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import unsigned_min
from ..dialect.vectors import transpose_16
from ..dialect.views import copy, width
from ..records import I32, I64, U8, UNKNOWN, U8x2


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
    """Code a column of integer keys, up to the first key that has no code. One task.

    small, medium, large: the keys are in whichever is not empty.
    present, first_bit: Arrow's validity bitmap, or empty, and where the column starts in it.
    codes: of a null, of key 0, of key 1 and so on; the last is UNKNOWN.
    out: a code for each key. Written.
    row: one number. Updated, from where to begin to where it stopped.
    """
    if len(small):
        row[0] = _look_up(small, present, first_bit, codes, out, row[0])
    elif len(medium):
        row[0] = _look_up(medium, present, first_bit, codes, out, row[0])
    else:
        row[0] = _look_up(large, present, first_bit, codes, out, row[0])


@kernel
def columns_to_rows(
    task: int, worker: int, columns: U8, stride: int, task_rows: int, work: U8x2, out: U8x2
) -> None:
    """Transpose. A task is `task_rows` rows.

    columns: columns × stride, flat; both padded to multiples of 16.
    work: workers × 16 padded rows. Scratch.
    out: rows × columns. Written.
    """
    padded, rows = (width(out) + 15) & -16, work[worker]
    for start in range(task * task_rows, min((task + 1) * task_rows, len(out)), 16):
        for c in range(0, padded, 16):
            transpose_16(rows[c:], padded, columns[c * stride + start :], stride)
        for i in range(min(16, len(out) - start)):
            copy(out[start + i], rows[i * padded :], width(out))
