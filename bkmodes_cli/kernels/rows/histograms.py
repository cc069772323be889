"""Counting rows into tables.

Many rows are counted by packed byte, which serves several columns with one increment. For few rows
a histogram of 256 values costs more to read than it saves, so they are counted by column.
Listed rows without weights, of few categories, are counted by vector comparisons instead.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import atomic_add, count_bits, lowest_bit, prefetch, quotient
from ..dialect.vectors import load, splat, store, to_bits
from ..dialect.views import local_i32, local_i64, local_u8
from ..records import I32, I64, PIECE_ROWS, U8, Fields, I64x2, Packed, U8x2
from ..shared import weight_of

LIST_ROWS = PIECE_ROWS + 64
LIST_WORDS = LIST_ROWS // 64
MANY_ROWS = 160
FEW_CELLS = 40  # for each packed byte, up to which rows are counted by comparisons
SPARSE_ROWS = 1024  # with fewer, the CPU does not see that the rows form a stream


@inline
def _add_up(packed: U8, mask: int, listed: I32, weights: I64, n: int, histogram: I64) -> None:
    """Count into four histograms by turns, so that equal neighbours do not wait for each other."""
    for e in range(0, n, 4):
        histogram[packed[listed[e]] & mask] += weights[e]
        histogram[264 + (packed[listed[e + 1]] & mask)] += weights[e + 1]
        histogram[528 + (packed[listed[e + 2]] & mask)] += weights[e + 2]
        histogram[792 + (packed[listed[e + 3]] & mask)] += weights[e + 3]


@inline
def _take(histogram: I64, value: int) -> int:
    total = 0
    for part in range(4):
        total += histogram[value + 264 * part]
        histogram[value + 264 * part] = 0
    return total


@inline
def _take_all(histogram: I64, values: I32, counts: I64) -> int:
    """List the values that were counted."""
    n_values = 0
    for first in range(0, 256, 32):
        total = splat(0, 64, 32)
        for part in range(4):
            total += load(histogram, first + 264 * part, 32)
            store(histogram, first + 264 * part, splat(0, 64, 32))
        store(counts, first, total)
        present = to_bits(total != 0)
        while present:
            values[n_values] = first + lowest_bit(present)
            present &= present - 1
            n_values += 1
    return n_values


@step
def _count_by_byte(
    data: U8x2, start: int, fields: Fields, listed: I32, weights: I64, n: int, table: I64
) -> None:
    """Count each packed byte's values, and then spread those over its columns' categories."""
    histogram, values, counts = local_i64(1056), local_i32(256), local_i64(256)
    for i in range(1056):
        histogram[i] = 0
    for e in range(n, n + 3):
        listed[e] = weights[e] = 0
    n_values = 0
    for b in range(len(data)):
        packed, following = data[b][start:], data[min(b + 1, len(data) - 1)][start:]
        for e in range(n if n < SPARSE_ROWS else 0):
            prefetch(following, listed[e])
        if n >= MANY_ROWS:
            _add_up(packed, 255, listed, weights, n, histogram)
            n_values = _take_all(histogram, values, counts)
        for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
            c = fields.by_byte[position]
            shift, first = fields.shift[c], fields.offsets[c]
            mask, n_codes = fields.mask[c] << shift, fields.offsets[c + 1] - first
            if n >= MANY_ROWS:
                for v in range(n_values):
                    histogram[264 * (v & 3) + (values[v] & mask)] += counts[values[v]]
            else:
                _add_up(packed, mask, listed, weights, n, histogram)
            for e in range(min(n, n_codes)):
                code = e if n >= n_codes else (packed[listed[e]] & mask) >> shift
                total = _take(histogram, code << shift)
                if total:
                    atomic_add(table, first + code, total)


@step
def _count_by_cell(
    data: U8x2, start: int, fields: Fields, listed: I32, signs: I64, n: int, table: I64
) -> None:
    """Gather one packed byte of the rows, and compare 64 at a time with each of its categories."""
    gathered, added, removed = local_u8(LIST_ROWS), local_i64(LIST_WORDS), local_i64(LIST_WORDS)
    n_words = (n + 63) >> 6  # `added` and `removed` have a bit for each row, and none past n
    for e in range(n, 64 * n_words):
        signs[e] = 0
    for w in range(n_words):
        some = load(signs, 64 * w, 64)
        added[w], removed[w] = to_bits(some == 1), to_bits(some == -1)
    for b in range(len(data)):
        packed, following = data[b][start:], data[min(b + 1, len(data) - 1)][start:]
        for e in range(n):
            prefetch(following, listed[e])
            gathered[e] = packed[listed[e]]
        for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
            c = fields.by_byte[position]
            shift, first = fields.shift[c], fields.offsets[c]
            mask = splat(fields.mask[c] << shift, 8, 64)
            for code in range(fields.offsets[c + 1] - first):
                value, total = splat(code << shift, 8, 64), 0
                for w in range(n_words):
                    found = to_bits((load(gathered, 64 * w, 64) & mask) == value)
                    total += count_bits(found & added[w]) - count_bits(found & removed[w])
                if total:
                    atomic_add(table, first + code, total)


@inline
def count_listed(rows: Packed, start: int, listed: I32, signs: I64, n: int, table: I64) -> None:
    """Add or remove rows start + listed[:n], in a table that other workers share.

    listed, signs: LIST_ROWS long, and spoilt. A sign is 1 or -1.
    """
    if not len(rows.weights) and len(table) <= FEW_CELLS * len(rows.data):
        _count_by_cell(rows.data, start, rows.fields, listed, signs, n, table)
        return
    if len(rows.weights):
        for e in range(n):
            signs[e] *= rows.weights[start + listed[e]]
    _count_by_byte(rows.data, start, rows.fields, listed, signs, n, table)


@step
def _count_in_fours(packed: U8, labels: I32, start: int, stop: int, histograms: I64) -> int:
    """Count unweighted rows, four at a time. Returns where the few that are left begin."""
    end = stop - ((stop - start) & 3)
    if len(labels):
        for i in range(start, end, 4):
            histograms[packed[i] + (labels[i] << 8)] += 1
            histograms[packed[i + 1] + (labels[i + 1] << 8)] += 1
            histograms[packed[i + 2] + (labels[i + 2] << 8)] += 1
            histograms[packed[i + 3] + (labels[i + 3] << 8)] += 1
    else:
        for i in range(start, end, 4):
            histograms[packed[i]] += 1
            histograms[packed[i + 1] + 256] += 1
            histograms[packed[i + 2] + 512] += 1
            histograms[packed[i + 3] + 768] += 1
    return end


@kernel
def count_labelled(
    task: int, worker: int, rows: Packed, labels: I32, task_rows: int, work: I64x2, tables: I64x2
) -> None:
    """Count rows by label. A task is one packed byte of `task_rows` rows.

    labels: one for each row; or empty, and then rows go to four tables by turns.
    work: workers × (256 × tables), zero before and after. Scratch.
    tables: tables × cells. Added to.
    """
    fields, histograms = rows.fields, work[worker]
    values, cells = local_i32(257), local_i64(256)
    part = quotient(task, len(rows.data))
    b, start = task - part * len(rows.data), part * task_rows
    packed = rows.data[b]
    stop = min(start + task_rows, rows.n_rows)
    if not len(rows.weights):
        start = _count_in_fours(packed, labels, start, stop, histograms)
    for i in range(start, stop):
        place = packed[i] + ((labels[i] if len(labels) else i & 3) << 8)
        histograms[place] += weight_of(rows.weights, i)
    for code in range(256):
        cells[code] = 0
    for t in range(len(tables)):
        histogram, n_values = histograms[t << 8 :], 0
        for value in range(256):
            values[n_values] = value
            n_values += histogram[value] != 0
        for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
            c = fields.by_byte[position]
            for v in range(n_values):
                cells[(values[v] >> fields.shift[c]) & fields.mask[c]] += histogram[values[v]]
            for code in range(fields.offsets[c + 1] - fields.offsets[c]):
                if cells[code]:
                    atomic_add(tables[t], fields.offsets[c] + code, cells[code])
                    cells[code] = 0
        for v in range(n_values):
            histogram[values[v]] = 0
