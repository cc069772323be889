"""Bringing each side of a split together, by swapping only the rows that are out of place.

Real splits often peel a few rows off a large cluster, and then nearly nothing moves.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import (
    count_bits,
    first_bits,
    lowest_bit,
    without_lowest_bit,
)
from ..dialect.views import copy, local_i64
from ..records import I64, PIECE_ROWS, SWAPS, Buffers, I64x2, Packed, Pieces, U8x2


@inline
def _keep_nearer(first: I64, second: I64, n: int) -> None:
    for i in range(n):
        first[i] = min(first[i], second[i])


@inline
def _below(limit: int) -> int:
    """Of a word's bits, those below this position."""
    return first_bits(limit) if limit > 0 else 0


@kernel
def list_misplaced(
    task: int, worker: int, buffers: Buffers, pieces: Pieces, sides: I64, plan: I64x2, pairs: I64x2
) -> None:
    """Pair the i-th D2 row from the front with the i-th D1 row from the back. A task is a piece.

    buffers: Updates each row's first distance to that of its own side.
    sides: a bit for each row of each piece, set in D2.
    plan: pieces × 3. Where D2 will start, the first pair for this piece's D2 rows, and the end of
        the pairs for its D1 rows.
    pairs: pairs × 2, zero. Writes places + 1, so an unused pair stays zero.
    """
    start, stop, middle = pieces.start[task], pieces.stop[task], plan[task, 0]
    if len(buffers.narrow):
        _keep_nearer(buffers.narrow[0][start:], buffers.narrow[1][start:], stop - start)
    else:
        _keep_nearer(buffers.wide[0][start:], buffers.wide[1][start:], stop - start)
    words, front, back = sides[pieces.first_word[task] :], plan[task, 1], plan[task, 2]
    for row in range(start, stop, 64):
        word, early = words[(row - start) >> 6], _below(middle - row)
        seconds, firsts = word & early, ~word & _below(stop - row)
        back -= count_bits(firsts & early)
        firsts &= ~early
        while seconds:
            pairs[front, 0] = row + lowest_bit(seconds) + 1
            seconds, front = without_lowest_bit(seconds), front + 1
        while firsts:
            pairs[back - 1, 1] = row + lowest_bit(firsts) + 1
            firsts, back = without_lowest_bit(firsts), back - 1


@inline
def _swap(values: I64, left: I64, right: I64, n: int) -> None:
    for i in range(n):
        a, b = left[i], right[i]
        values[a], values[b] = values[b], values[a]


@step
def _swap_four(data: U8x2, left: I64, right: I64, n: int) -> None:
    """Swap in four packed bytes at once, which share the cost of reading the lists."""
    p, q, r, s = data[0], data[1], data[2], data[3]
    for i in range(n):
        a, b = left[i], right[i]
        p[a], p[b] = p[b], p[a]
        q[a], q[b] = q[b], q[a]
        r[a], r[b] = r[b], r[a]
        s[a], s[b] = s[b], s[a]


@kernel
def swap_pairs(task: int, worker: int, buffers: Buffers, pairs: I64x2, size: int) -> None:
    """Exchange pairs of rows. A task is `size` pairs, at most SWAPS.

    buffers: Updated.
    pairs: pairs × 2, of places + 1. Writes zeros, ready for the next wave.
    """
    left, right, n = local_i64(SWAPS), local_i64(SWAPS), 0
    for pair in range(task * size, min((task + 1) * size, len(pairs))):
        left[n], right[n] = pairs[pair, 0] - 1, pairs[pair, 1] - 1
        pairs[pair, 0] = pairs[pair, 1] = 0
        n += left[n] >= 0
    data, n_fours = buffers.rows.data, len(buffers.rows.data) & -4
    for byte in range(0, n_fours, 4):
        _swap_four(data[byte:], left, right, n)
    for byte in range(n_fours, len(data)):
        _swap(data[byte], left, right, n)
    _swap(buffers.numbers, left, right, n)
    if len(buffers.rows.weights):
        _swap(buffers.rows.weights, left, right, n)
    if len(buffers.narrow):
        _swap(buffers.narrow[0], left, right, n)
    else:
        _swap(buffers.wide[0], left, right, n)


@kernel
def copy_rows(task: int, worker: int, rows: Packed, buffers: Buffers) -> None:
    """Fill the working copy. A task is PIECE_ROWS rows.

    buffers: Written. Each row starts at the distance of a center that matches nothing.
    """
    start = task * PIECE_ROWS
    n, n_columns = min(PIECE_ROWS, rows.n_rows - start), len(rows.fields.byte)
    for byte in range(len(rows.data)):
        copy(buffers.rows.data[byte][start:], rows.data[byte][start:], n)
    if len(rows.weights):
        copy(buffers.rows.weights[start:], rows.weights[start:], n)
    for i in range(start, start + n):
        buffers.numbers[i] = i
        if len(buffers.narrow):
            buffers.narrow[0, i] = n_columns
        else:
            buffers.wide[0, i] = n_columns
