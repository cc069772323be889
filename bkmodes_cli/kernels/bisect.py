"""The row work of Two-Modes, for many clusters at once.

A cluster's rows lie together, in file order, in one of three buffers, and are cut into pieces that
are the tasks. Each piece has one bit a row, set while the row is in D2. Rows that change side are
counted by packed byte, which counts several columns with one increment.
"""

from .dialect.entry import inline, kernel, step
from .dialect.machine import atomic_add, count_bits, lowest_bit, shift_right
from .dialect.vectors import load, shuffle, splat, store, to_bits, where, widen
from .dialect.views import copy, local_i32, local_i64, local_u8, reshape
from .records import I32, I64, PIECE_ROWS, U8, Buffers, Fields, I32x2, I64x2, Pieces, U8x2

STRIP = 128  # rows whose byte-wide sums stay in registers
MOST_TESTS = 255  # columns that a byte can count
FEW_ROWS = 160  # below this, a histogram costs more to clear and fold than it saves
GROUPS = PIECE_ROWS // 16
ORDER_BYTES = 2 * PIECE_ROWS + 32
LIST_ROWS = PIECE_ROWS + 64


@inline
def _buffer(buffers: Buffers, index: int) -> tuple[U8x2, I64]:
    if index == 0:
        return buffers.rows.data, buffers.rows.weights
    if index == 1:
        return buffers.data_1, buffers.weights_1
    return buffers.data_2, buffers.weights_2


@step
def _list_tests(fields: Fields, first: U8, second: U8, all_columns: int, tests: I32x2) -> int:
    """(byte, mask, value in `first`, value in `second`) of the columns that matter."""
    n = 0
    for position in range(len(fields.byte)):
        c = fields.by_byte[position]
        shift = fields.shift[c]
        tests[n, 0], tests[n, 1] = fields.byte[c], fields.mask[c] << shift
        tests[n, 2], tests[n, 3] = first[c] << shift, second[c] << shift
        n += all_columns | (first[c] != second[c])
    return n


@inline
def _mismatches(data: U8x2, row: int, tests: I32x2, n_tests: int, out: I32) -> None:
    """The distances of a strip of rows to the tests' first values."""
    store(out, 0, splat(0, 32, STRIP))
    for group in range(0, n_tests, MOST_TESTS):
        total = splat(0, 8, STRIP)
        for t in range(group, min(group + MOST_TESTS, n_tests)):
            values = load(data[tests[t, 0]], row, STRIP) & tests[t, 1]
            total = where(values == tests[t, 2], total, total + 1)
        store(out, 0, load(out, 0, STRIP) + widen(total, 32))


@inline
def _margins(data: U8x2, row: int, tests: I32x2, n_tests: int, out: I32) -> None:
    """For a strip of rows, how much closer each is to the first values than to the second."""
    store(out, 0, splat(0, 32, STRIP))
    for group in range(0, n_tests, 127):
        total = splat(128, 8, STRIP)
        for t in range(group, min(group + 127, n_tests)):
            values = load(data[tests[t, 0]], row, STRIP) & tests[t, 1]
            total = where(values == tests[t, 2], total + 1, total)
            total = where(values == tests[t, 3], total - 1, total)
        store(out, 0, load(out, 0, STRIP) + widen(total, 32) - 128)


@kernel
def farthest_rows(
    task: int, worker: int, buffers: Buffers, pieces: Pieces, modes: U8x2, work: I32x2, out: I32x2
) -> None:
    """out[piece] = the largest distance to the cluster's mode, then the earliest such row."""
    distances = local_i32(STRIP)
    fields, tests = buffers.rows.fields, reshape(work[worker], 4)
    data, _ = _buffer(buffers, pieces.source[task])
    mode = modes[pieces.cluster[task]]
    n_tests = _list_tests(fields, mode, mode, 1, tests)
    largest = winner = -1
    for row in range(pieces.start[task], pieces.stop[task], STRIP):
        _mismatches(data, row, tests, n_tests, distances)
        if to_bits((load(distances, 0, 64) > largest) | (load(distances, 64, 64) > largest)):
            for i in range(min(STRIP, pieces.stop[task] - row)):
                if distances[i] > largest:
                    largest, winner = distances[i], row + i
    out[task, 0] = largest
    for c in range(len(fields.byte)):
        out[task, c + 1] = (data[fields.byte[c], winner] >> fields.shift[c]) & fields.mask[c]


@step
def _count_moves(
    data: U8x2, start: int, fields: Fields, moved: I32, weights: I64, n: int, table: I64
) -> None:
    """Add rows start + moved[:n], with signed weights, to a table that other workers share."""
    histogram, cells = local_i64(512), local_i64(256)
    for b in range(len(data)):
        packed = data[b][start:]
        if n >= FEW_ROWS:
            for value in range(512):
                histogram[value] = 0
            for e in range(0, n, 2):  # two halves, so that equal neighbours do not wait
                histogram[packed[moved[e]]] += weights[e]
                histogram[256 + packed[moved[e + 1]]] += weights[e + 1]
        for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
            c = fields.by_byte[position]
            shift, mask, first = fields.shift[c], fields.mask[c], fields.offsets[c]
            for code in range(mask + 1):
                cells[code] = 0
            if n >= FEW_ROWS:
                for value in range(256):
                    cells[(value >> shift) & mask] += histogram[value] + histogram[256 + value]
            else:
                for e in range(n):
                    cells[(packed[moved[e]] >> shift) & mask] += weights[e]
            for code in range(fields.offsets[c + 1] - first):
                if cells[code]:
                    atomic_add(table, first + code, cells[code])


@kernel
def choose_sides(
    task: int,
    worker: int,
    buffers: Buffers,
    pieces: Pieces,
    active: I64,
    centers: U8x2,
    work: I32x2,
    sides: I64,
    n_second: I64,
    tables: I64x2,
) -> None:
    """One Two-Modes pass over piece active[task]. Keeps D2's table and row count up to date."""
    margins, moved, signed = local_i32(STRIP), local_i32(LIST_ROWS), local_i64(LIST_ROWS)
    piece = active[task]
    cluster, start, stop = pieces.cluster[piece], pieces.start[piece], pieces.stop[piece]
    fields, tests = buffers.rows.fields, reshape(work[worker], 4)
    data, weights = _buffer(buffers, pieces.source[piece])
    n_tests = _list_tests(fields, centers[2 * cluster], centers[2 * cluster + 1], 0, tests)
    words = sides[pieces.first_word[piece] :]
    n = total = 0
    for first in range(0, stop - start, 64):
        if first & (STRIP - 1) == 0:
            _margins(data, start + first, tests, n_tests, margins)
        real = shift_right(-1, 64 - min(64, stop - start - first))
        word = to_bits(load(margins, first & (STRIP - 1), 64) <= 0) & real
        changed = word ^ words[first >> 6]
        words[first >> 6] = word
        total += count_bits(word)
        while changed:
            bit = lowest_bit(changed)
            moved[n], signed[n] = first + bit, 2 * ((word >> bit) & 1) - 1
            changed ^= 1 << bit
            n += 1
    n_second[piece] = total
    if len(weights):
        for e in range(n):
            signed[e] *= weights[start + moved[e]]
    if n:
        moved[n] = signed[n] = 0
        _count_moves(data, start, fields, moved, signed, n, tables[cluster])


@kernel
def partition(
    task: int, worker: int, buffers: Buffers, pieces: Pieces, sides: I64, targets: I64x2
) -> None:
    """Move a piece's D1 rows to targets[task, 0] and D2 rows to targets[task, 1], in order.

    Each group of 16 rows gets two byte shuffles, worked out once and applied to every packed byte.
    """
    orders, firsts = local_u8(ORDER_BYTES), local_u8(GROUPS)
    left, right = local_u8(LIST_ROWS), local_u8(LIST_ROWS)
    start, n = pieces.start[task], pieces.stop[task] - pieces.start[task]
    data, weights = _buffer(buffers, pieces.source[task])
    new_data, new_weights = _buffer(buffers, 2 if pieces.source[task] == 1 else 1)
    words, n_groups = sides[pieces.first_word[task] :], (n + 15) >> 4
    n_right = 0
    for group in range(n_groups):
        bits = (words[group >> 2] >> ((group & 3) << 4)) & 0xFFFF
        order = orders[group << 5 :]
        store(order, 0, splat(0, 8, 32))
        a, b = 0, 16
        for i in range(16):
            order[a] = order[b] = i
            side = (bits >> i) & 1
            a, b = a + 1 - side, b + side
        firsts[group] = a
        n_right += 16 - a
    for byte in range(len(data)):
        packed = data[byte][start:]
        a = b = 0
        for group in range(n_groups):
            values, size = load(packed, group << 4, 16), firsts[group]
            store(left, a, shuffle(values, load(orders, group << 5, 16)))
            store(right, b, shuffle(values, load(orders, (group << 5) + 16, 16)))
            a, b = a + size, b + 16 - size
        copy(new_data[byte][targets[task, 0] :], left, n - n_right)
        copy(new_data[byte][targets[task, 1] :], right, n_right)
    if len(weights):
        a, b = targets[task, 0], targets[task, 1]
        for i in range(n):
            side = (words[i >> 6] >> (i & 63)) & 1
            new_weights[a + side * (b - a)] = weights[start + i]
            a, b = a + 1 - side, b + side
