"""Labels as lines of text."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import quotient
from ..records import I32, I64, U8, U8x2

NEWLINE, COMMA, POINT, ZERO = 10, 44, 46, 48


@inline
def _write_number(text: U8, position: int, number: int, ending: int) -> int:
    end = position + 1 + (number >= 10) + (number >= 100)
    limit = 1000
    while number >= limit:
        end, limit = end + 1, limit * 10
    for at in range(end - 1, position - 1, -1):
        rest = quotient(number, 10)
        text[at] = ZERO + number - 10 * rest
        number = rest
    text[end] = ending
    return end + 1


@kernel
def write_lines(
    task: int,
    worker: int,
    first: I32,
    second: I32,
    millionths: I32,
    task_rows: int,
    text: U8x2,
    lengths: I64,
) -> None:
    """Lines of two whole numbers, and maybe a probability. A task is `task_rows` lines.

    first, second: one number for each line.
    millionths: one for each line, or empty.
    text: tasks × bytes. Written.
    lengths: each task's number of bytes. Written.
    """
    position, out = 0, text[task]
    for i in range(task * task_rows, min((task + 1) * task_rows, len(first))):
        position = _write_number(out, position, first[i], COMMA)
        position = _write_number(out, position, second[i], NEWLINE)
        if len(millionths):
            out[position - 1] = COMMA
            # Written as eight digits, of which the first two then become the units and the point.
            end = _write_number(out, position, 10_000_000 + millionths[i], NEWLINE)
            out[position], out[position + 1] = out[position + 1], POINT
            position = end
    lengths[task] = position
