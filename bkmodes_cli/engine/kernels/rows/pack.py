"""Rows and centers, to the layouts that the other kernels read."""

from ..dialect.entry import kernel
from ..dialect.machine import atomic_add
from ..dialect.vectors import WORDS, load, splat, store, to_bits, transpose_16, where
from ..dialect.views import copy, flat, width
from ..records import I32, I64, Fields, I32x2, Packed, U8x2


@kernel
def pack(
    task: int,
    worker: int,
    codes: U8x2,
    chosen: I64,
    sources: I32,
    out: Packed,
    work: U8x2,
    clamped: I64,
) -> None:
    """Pack rows. A task is a run of rows.

    codes: rows × any number of columns.
    chosen: the rows to pack, or empty for all.
    sources: of each packed column, its column in `codes`.
    out: Writes `data`.
    work: workers × 128 rows of `codes`, each padded to a multiple of 16. Scratch.
    clamped: one number. Added to if a code lies beyond its column's categories. Such a code
        becomes the last one, so no later kernel can be led outside a count table.
    """
    fields, n_sources = out.fields, width(codes)
    padded = (n_sources + 15) & -16
    gathered, columns = work[worker], work[worker][64 * padded :]
    beyond = splat(0, 8, 64)
    for start in range(task * out.task_rows, min((task + 1) * out.task_rows, out.n_rows), 64):
        # Reading 16 bytes at a time overruns a row, which is safe only well before the end.
        if len(chosen) or start + 80 > len(codes):
            for i in range(64):
                row = min(start + i, out.n_rows - 1)
                copy(gathered[i * padded :], codes[chosen[row] if len(chosen) else row], n_sources)
            rows, gap = gathered, padded
        else:
            rows, gap = flat(codes[start:]), n_sources
        for i in range(0, 64, 16):
            for c in range(0, padded, 16):
                transpose_16(columns[c * 64 + i :], 64, rows[i * gap + c :], gap)
        for b in range(len(out.data)):
            byte = splat(0, 8, 64)
            for position in range(fields.byte_starts[b], fields.byte_starts[b + 1]):
                c = fields.by_byte[position]
                values = load(columns, sources[c] * 64, 64)
                last = splat(fields.offsets[c + 1] - fields.offsets[c] - 1, 8, 64)
                clamp = where((values ^ 128) > (last ^ 128), last, values)  # unsigned
                beyond |= clamp ^ values
                byte |= clamp << fields.shift[c]
            store(out.data[b], start, byte)
    if to_bits(beyond != 0):
        atomic_add(clamped, 0, 1)


@kernel
def list_categories(
    task: int,
    worker: int,
    fields: Fields,
    centers: U8x2,
    slots: I32,
    tests: I32x2,
    varying: I32,
    shared: I32,
    sizes: I64,
) -> None:
    """Give a test and a bitmap to each category that a center uses. One task.

    centers: k × columns.
    slots: a zero for each cell. Writes where each used category's bitmap starts.
    tests: enough rows × 3. Written, as in a `Plan`.
    varying: columns. Writes those in which centers differ.
    shared: columns. Writes the bitmap of each of the others.
    sizes: three zeros. Writes the numbers of tests, of varying columns, and of codes out of range.
    """
    for center in range(len(centers)):
        for c in range(width(centers)):
            cell = fields.offsets[c] + centers[center, c]
            if cell < fields.offsets[c + 1]:
                slots[cell] = 1
            else:
                sizes[2] += 1
    n = n_varying = 0
    for position in range(width(centers)):
        c, before = fields.by_byte[position], n
        for cell in range(fields.offsets[c], fields.offsets[c + 1]):
            if slots[cell]:
                tests[n, 0], tests[n, 1] = fields.byte[c], fields.mask[c] << fields.shift[c]
                tests[n, 2] = (cell - fields.offsets[c]) << fields.shift[c]
                n += 1
                slots[cell] = n * WORDS
        if n - before > 1:
            varying[n_varying] = c
            n_varying += 1
        else:
            shared[position - n_varying] = n * WORDS
    sizes[0], sizes[1] = n, n_varying


@kernel
def list_terms(
    task: int,
    worker: int,
    offsets: I32,
    centers: U8x2,
    slots: I32,
    columns: I32,
    task_centers: int,
    terms: I32x2,
) -> None:
    """List the bitmaps that each center sums. A task is `task_centers` centers.

    offsets: each column's first cell.
    centers: k × columns.
    slots: from `list_categories`.
    columns: those to list.
    terms: k × at least as many as `columns`. Written.
    """
    for center in range(task * task_centers, min((task + 1) * task_centers, len(terms))):
        for i in range(len(columns)):
            terms[center, i] = slots[offsets[columns[i]] + centers[center, columns[i]]]
