"""Counting rows into tables.

Many rows are counted by packed byte, which serves several columns with one increment. For few rows
a histogram of 256 values costs more to read than it saves, so they are counted by column.
In between, rows without weights, of few categories, are counted by vector comparisons.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import atomic_add, count_bits, lowest_bit, quotient, without_lowest_bit
from ..dialect.vectors import load, splat, to_bits
from ..dialect.views import local_i64, local_u8, reshape
from ..records import HISTOGRAM, I32, I64, PIECE_ROWS, U8, Fields, I64x2, Packed, U8x2
from ..shared import add_count, gather, weight_of

LIST_ROWS = PIECE_ROWS + 64
MANY_ROWS = 64  # from which histograms pay
FEW_CELLS = 40  # for each packed byte, up to which rows are counted by comparisons
FEW_ROWS, COMPARED_ROWS = 12, 512  # the fewest and the most that are counted so
FOUR_LISTS = 4 * COMPARED_ROWS
COMPARED_WORDS = COMPARED_ROWS // 64
FOUR_HISTOGRAMS = 4 * HISTOGRAM


@step
def _spread(histogram: I64, fields: Fields, b: int, table: I64, is_shared: int) -> None:
    """Move the counts of packed byte b's values to its columns' categories."""
    values, counts, sums = local_i64(256), local_i64(256), local_i64(256)
    n = 0
    for first in range(0, 256, 64):
        present = to_bits(load(histogram, first, 64) != 0)
        while present:
            value = first + lowest_bit(present)
            values[n], counts[n], histogram[value] = value, histogram[value], 0
            present, n = without_lowest_bit(present), n + 1
    for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
        c = fields.by_byte[position]
        shift, mask, cells = fields.shift[c], fields.mask[c], table[fields.offsets[c] :]
        n_codes = fields.offsets[c + 1] - fields.offsets[c] if is_shared else 0
        for code in range(n_codes):
            sums[code] = 0
        target = sums if is_shared else cells
        for v in range(n):
            target[(values[v] >> shift) & mask] += counts[v]
        for code in range(n_codes):
            if sums[code]:
                atomic_add(cells, code, sums[code])


@step
def _add_up_four(
    data: U8x2, start: int, listed: I32, weights: I64, n: int, histograms: I64
) -> None:
    """Count four packed bytes at once, so that equal neighbours do not wait for each other."""
    p, q, r, s = data[0][start:], data[1][start:], data[2][start:], data[3][start:]
    for e in range(n):
        i, weight = listed[e], weights[e]
        a, b, c, d = p[i], q[i], r[i], s[i]
        histograms[a] += weight
        histograms[HISTOGRAM + b] += weight
        histograms[2 * HISTOGRAM + c] += weight
        histograms[3 * HISTOGRAM + d] += weight


@step
def _count_by_byte(
    rows: Packed, start: int, listed: I32, weights: I64, n: int, table: I64, is_shared: int
) -> None:
    """Count each packed byte's values, and then spread those over its columns' categories."""
    histograms, n_fours = local_i64(FOUR_HISTOGRAMS), len(rows.data) & -4
    for i in range(FOUR_HISTOGRAMS):
        histograms[i] = 0
    for b in range(len(rows.data)):
        histogram = histograms[HISTOGRAM * (b & 3) :]
        if b >= n_fours:
            packed = rows.data[b][start:]
            for e in range(n):
                histogram[packed[listed[e]]] += weights[e]
        elif not b & 3:
            _add_up_four(rows.data[b:], start, listed, weights, n, histograms)
        _spread(histogram, rows.fields, b, table, is_shared)


@step
def _count_by_column(
    rows: Packed, start: int, listed: I32, weights: I64, n: int, table: I64, is_shared: int
) -> None:
    fields = rows.fields
    for c in range(len(fields.byte)):
        packed, cells = rows.data[fields.byte[c]][start:], table[fields.offsets[c] :]
        shift, mask = fields.shift[c], fields.mask[c]
        for e in range(n):
            add_count(cells, (packed[listed[e]] >> shift) & mask, weights[e], is_shared)


@step
def _count_by_cell(
    rows: Packed, start: int, listed: I32, signs: I64, n: int, table: I64, is_shared: int
) -> None:
    """Gather the rows' packed bytes, and compare 64 at a time with each category."""
    four, fields = reshape(local_u8(FOUR_LISTS), COMPARED_ROWS), rows.fields
    added, removed = local_i64(COMPARED_WORDS), local_i64(COMPARED_WORDS)
    n_words = (n + 63) >> 6  # `added` and `removed` have a bit for each row, and none past n
    for e in range(n, 64 * n_words):
        signs[e] = 0
    for w in range(n_words):
        some = load(signs, 64 * w, 64)
        added[w], removed[w] = to_bits(some == 1), to_bits(some == -1)
    for b in range(len(rows.data)):
        if not b & 3:
            gather(rows.data[b:], start, listed, n, four)
        gathered = four[b & 3]
        for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
            c = fields.by_byte[position]
            shift, first = fields.shift[c], fields.offsets[c]
            mask = splat(fields.mask[c] << shift, 8, 64)
            for code in range(fields.offsets[c + 1] - first):
                value, total = splat(code << shift, 8, 64), 0
                for w in range(n_words):
                    found = to_bits((load(gathered, 64 * w, 64) & mask) == value)
                    total += count_bits(found & added[w]) - count_bits(found & removed[w])
                add_count(table, first + code, total, is_shared)


@inline
def count_listed(
    rows: Packed, start: int, listed: I32, signs: I64, n: int, table: I64, is_shared: int
) -> None:
    """Add or remove rows start + listed[:n], in a table that other workers may share.

    listed, signs: LIST_ROWS long, and spoilt. A sign is 1 or -1.
    """
    for e in range(n if len(rows.weights) else 0):
        signs[e] *= rows.weights[start + listed[e]]
    has_few_cells = len(table) <= FEW_CELLS * len(rows.data)
    if FEW_ROWS <= n <= COMPARED_ROWS and has_few_cells and not len(rows.weights):
        _count_by_cell(rows, start, listed, signs, n, table, is_shared)
    elif n < MANY_ROWS:
        _count_by_column(rows, start, listed, signs, n, table, is_shared)
    else:
        _count_by_byte(rows, start, listed, signs, n, table, is_shared)


@inline
def _add_row(packed: U8, labels: I32, weights: I64, i: int, turn: int, histograms: I64) -> None:
    histograms[packed[i] + HISTOGRAM * (labels[i] if len(labels) else turn)] += weight_of(
        weights, i
    )


@inline
def _add_rows(
    packed: U8, labels: I32, weights: I64, start: int, stop: int, histograms: I64
) -> None:
    end = stop - ((stop - start) & 3)
    for i in range(start, end, 4):
        _add_row(packed, labels, weights, i, 0, histograms)
        _add_row(packed, labels, weights, i + 1, 1, histograms)
        _add_row(packed, labels, weights, i + 2, 2, histograms)
        _add_row(packed, labels, weights, i + 3, 3, histograms)
    for i in range(end, stop):
        _add_row(packed, labels, weights, i, 0, histograms)


@kernel
def count_labelled(
    task: int, worker: int, rows: Packed, labels: I32, task_rows: int, work: I64x2, tables: I64x2
) -> None:
    """Count rows by label. A task is one packed byte of `task_rows` rows.

    labels: one for each row; or empty, and then rows go to four tables by turns.
    work: workers × (HISTOGRAM × tables), zero before and after. Scratch.
    tables: tables × cells. Added to.
    """
    part, histograms, weights = quotient(task, len(rows.data)), work[worker], rows.weights
    b, start = task - part * len(rows.data), part * task_rows
    packed, stop = rows.data[b], min(start + task_rows, rows.n_rows)
    # Each branch is compiled into a loop that tests neither length.
    if len(labels) and len(weights):
        _add_rows(packed, labels, weights, start, stop, histograms)
    elif len(labels):
        _add_rows(packed, labels, weights[len(weights) :], start, stop, histograms)
    elif len(weights):
        _add_rows(packed, labels[len(labels) :], weights, start, stop, histograms)
    else:
        _add_rows(packed, labels[len(labels) :], weights[len(weights) :], start, stop, histograms)
    for t in range(len(tables)):
        _spread(histograms[HISTOGRAM * t :], rows.fields, b, tables[t], task_rows < rows.n_rows)
