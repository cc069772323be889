"""The row work of Two-Modes (`models/kmodes/bisection.py`), for many clusters at once.

A cluster's rows lie together in a working copy, and are cut into pieces that are the tasks. Each
row keeps its distances to C1 and C2, so a pass reads only the columns in which a center has
changed, and a new cluster inherits its rows' distances to its mode. Each piece also has one bit a
row, set while the row is in D2; only rows that change side are counted.
"""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import (
    count_bits,
    first_bits,
    lowest_bit,
    prefetch,
    without_lowest_bit,
)
from ..dialect.vectors import TILE, load, splat, store, to_bits, where, widen
from ..dialect.views import copy, local_i32, local_i64, local_u8, reshape
from ..records import I64, PIECE_ROWS, U8, Buffers, Clusters, I32x2, I64x2, Pieces, Splits, U8x2
from ..rows.histograms import LIST_ROWS, count_listed

MAX_CHANGES = 127  # columns whose effect on a distance fits a byte
TEST_WORDS = 4 * (MAX_CHANGES + 1)
LANES = TILE // 2  # rows whose changes stay in registers
AHEAD = 3 * LANES  # rows by which fetching leads
STRIP = 4096  # rows whose changes stay in the first cache
PIECE_WORDS = PIECE_ROWS // 64


@step
def _apply(change: U8, start: int, n: int, buffers: Buffers, side: int) -> None:
    if len(buffers.narrow):
        narrow = buffers.narrow[side][start:]
        for i in range(n):
            narrow[i] += change[i] - 128
    else:
        wide = buffers.wide[side][start:]
        for i in range(n):
            wide[i] += change[i] - 128


@inline
def _distances(buffers: Buffers, start: int) -> Any:
    """The distances of 64 rows to C1."""
    if len(buffers.narrow):
        return widen(load(buffers.narrow[0], start, 64), 32)
    return load(buffers.wide[0], start, 64)


@step
def _compare(data: U8x2, start: int, n: int, tests: I32x2, n_tests: int, change: U8) -> None:
    """change = 128 + matches lost - matches gained.

    A test is a column's packed byte and mask, then the center's old value and its new one.
    """
    # n is at least 1. AVX-512 adds once under a mask, but in two steps if it sees a plain 1.
    one = splat(min(n, 1) if TILE == 512 else 1, 8, LANES)
    for i in range(0, n, LANES):
        total = splat(128, 8, LANES)
        for t in range(n_tests):
            test = tests[t]
            packed = data[test[0]][start + i :]
            prefetch(packed, AHEAD)
            prefetch(packed, AHEAD + 64)
            if LANES > 128:
                prefetch(packed, AHEAD + 128)
                prefetch(packed, AHEAD + 192)
            values = load(packed, 0, LANES) & splat(test[1], 8, LANES)
            total = where(values == splat(test[2], 8, LANES), total + one, total)
            total = where(values == splat(test[3], 8, LANES), total - one, total)
        store(change, i, total)


@step
def _move_center(buffers: Buffers, start: int, n: int, old: U8, new: U8, side: int) -> None:
    """Turn n rows' distances to `old` into those to `new`. Code 255 in `old` matches no row."""
    change, tests = local_u8(STRIP), reshape(local_i32(TEST_WORDS), 4)
    fields, n_tests = buffers.rows.fields, 0
    for position in range(len(old)):
        c = fields.by_byte[position]
        test, shift = tests[n_tests], fields.shift[c]
        test[0], test[1] = fields.byte[c], fields.mask[c] << shift
        test[2] = 255 if old[c] == 255 else old[c] << shift  # no field has all eight bits set
        test[3] = new[c] << shift
        n_tests += old[c] != new[c]
        if n_tests == MAX_CHANGES or (n_tests and position == len(old) - 1):
            for row in range(start, start + n, STRIP):
                size = min(STRIP, start + n - row)
                _compare(buffers.rows.data, row, size, tests, n_tests, change)
                _apply(change, row, size, buffers, side)
            n_tests = 0


@kernel
def farthest_rows(
    task: int, worker: int, buffers: Buffers, pieces: Pieces, splits: Splits, out: I64x2
) -> None:
    """Find the earliest row that is farthest from its cluster's C1. A task is a piece.

    buffers: Updates the distances from the measured C1: afterwards both of a row's are to C1.
    splits: Writes `sides`, with every row in D1.
    out: pieces × 3. Writes the row's distance, its number and its place.
    """
    found, cluster = local_i32(64), pieces.cluster[task]
    start, stop = pieces.start[task], pieces.stop[task]
    old, new = splits.measured[2 * cluster], splits.centers[2 * cluster]
    _move_center(buffers, start, stop - start, old, new, 0)
    for word in range((stop - start + 63) >> 6):
        splits.sides[pieces.first_word[task] + word] = 0
    if len(buffers.narrow):
        copy(buffers.narrow[1][start:], buffers.narrow[0][start:], stop - start)
    else:
        copy(buffers.wide[1][start:], buffers.wide[0][start:], stop - start)
    largest = 0
    for row in range(start, stop - 63, 64):
        distances = _distances(buffers, row)
        if to_bits(distances > largest):
            store(found, 0, distances)
            for i in range(64):
                largest = max(largest, found[i])
    best = winner = -1
    for row in range(start, stop, 64):
        distances = _distances(buffers, row)
        store(found, 0, distances)
        rivals = to_bits(distances > largest - 1) & first_bits(stop - row)
        while rivals:
            i = lowest_bit(rivals)
            rivals = without_lowest_bit(rivals)
            is_tie = found[i] == best and buffers.numbers[row + i] < buffers.numbers[winner]
            if found[i] > best or is_tie:
                best, winner = found[i], row + i
    out[task, 0], out[task, 1], out[task, 2] = best, buffers.numbers[winner], winner


@inline
def _find_sides(buffers: Buffers, start: int, n: int, words: I64) -> None:
    """Set the bits of the rows that are not strictly closer to C1."""
    if len(buffers.narrow):
        a, b = buffers.narrow[0][start:], buffers.narrow[1][start:]
        for i in range(0, n, 64):  # flipping the top bits makes the comparison unsigned
            words[i >> 6] = to_bits((load(b, i, 64) ^ 128) <= (load(a, i, 64) ^ 128))
    else:
        c, d = buffers.wide[0][start:], buffers.wide[1][start:]
        for i in range(0, n, 64):
            words[i >> 6] = to_bits(load(d, i, 64) <= load(c, i, 64))
    last = (n - 1) >> 6
    words[last] &= first_bits(n - 64 * last)


@kernel
def choose_sides(
    task: int, worker: int, buffers: Buffers, clusters: Clusters, pieces: Pieces, splits: Splits
) -> None:
    """One pass of Two-Modes, in the clusters that are changing. A task is a piece.

    buffers: Updates the distances, from the measured centers to the present ones.
    clusters: Updates D2's table, unless there are `own_seconds`.
    pieces: Writes `n_second`.
    splits: Updates `sides` and any `own_seconds`.
    """
    cluster, start = pieces.cluster[task], pieces.start[task]
    if not splits.changing[cluster]:
        return
    moved, signs = local_i32(LIST_ROWS), local_i64(LIST_ROWS)
    rows, size = buffers.rows, pieces.stop[task] - start
    for side in range(2):
        center = 2 * cluster + side
        _move_center(buffers, start, size, splits.measured[center], splits.centers[center], side)
    words, found = splits.sides[pieces.first_word[task] :], local_i64(PIECE_WORDS)
    _find_sides(buffers, start, size, found)
    n = total = 0
    for i in range(0, size, 64):
        word = found[i >> 6]
        changed = word ^ words[i >> 6]
        words[i >> 6] = word
        total += count_bits(word)
        while changed:
            bit = lowest_bit(changed)
            moved[n], signs[n] = i + bit, 2 * ((word >> bit) & 1) - 1
            changed = without_lowest_bit(changed)
            n += 1
    pieces.n_second[task] = total
    if n:
        table = clusters.tables[splits.slots[cluster, 1]]
        if len(splits.own_seconds):
            table = splits.own_seconds[cluster]
        span = clusters.spans[splits.slots[cluster, 0]]
        count_listed(rows, start, moved, signs, n, table, size < span[1] - span[0])
