"""Comparing rows with reference rows."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import count_bits, lowest_bit, prefetch, without_lowest_bit
from ..dialect.vectors import load, to_bits, widen
from ..dialect.views import width
from ..records import I32, U8, I32x2, U8x2
from .records import OCTET, Differences

ROWS_AHEAD = 8  # rows lie anywhere in `codes`, so each is fetched this early


@kernel
def count_differences(
    task: int,
    worker: int,
    codes: U8x2,
    groups: I32,
    references: U8x2,
    ignored: U8,
    task_rows: int,
    out: I32,
) -> None:
    """Count the columns in which each row differs from its group's. A task is `task_rows` rows.

    codes: rows × columns.
    groups: one for each row.
    references: groups × columns.
    ignored: for each column, a code that is no difference, or 255 for none; or empty.
    out: one for each row. Written.
    """
    for i in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        row, reference, total = codes[i], references[groups[i]], 0
        for c in range(len(row)):
            total += row[c] != reference[c]
        for c in range(len(ignored)):
            total -= (row[c] == ignored[c]) & (row[c] != reference[c]) & (row[c] != 255)
        out[i] = total


@inline
def _find_differing(values: U8, offsets: I32, reference: I32, out: I32) -> int:
    """List the columns in which a row's cell is not the reference's, and return their number."""
    n, in_octets = 0, len(values) & -OCTET
    for first in range(0, in_octets, 64):
        differ = 0
        for c in range(first, min(first + 64, in_octets), OCTET):
            cells = widen(load(values, c, OCTET), 32) + load(offsets, c, OCTET)
            differ |= to_bits(cells != load(reference, c, OCTET)) << (c - first)
        for _ in range(count_bits(differ)):
            out[n] = first + lowest_bit(differ)
            n, differ = n + 1, without_lowest_bit(differ)
    for c in range(in_octets, len(values)):
        out[n] = c
        n += offsets[c] + values[c] != reference[c]
    return n


@kernel
def list_differences(
    task: int, worker: int, codes: U8x2, offsets: I32, work: I32x2, out: Differences
) -> None:
    """List the cells in which rows differ from their reference. A task is a piece.

    codes: rows × columns, each within its column's cells.
    offsets: columns + 1. Each column's first cell.
    work: workers × (cells + columns + 1), zero before and after. Scratch.
    out: Writes `entries`, `list_sizes`, `cells` and `anchors`.
    """
    n_columns, reference = width(codes), out.references[out.groups[task]]
    places, differing = work[worker], work[worker][offsets[n_columns] :]  # a place + 1, or 0
    cells, anchors = out.cells[out.list_starts[task] :], out.anchors[out.list_starts[task] :]
    n_listed = 0
    last = out.piece_starts[task + 1] - 1
    for row in range(out.piece_starts[task], last + 1):
        coming = codes[out.order[min(row + ROWS_AHEAD, last)]]
        prefetch(coming, 0)
        prefetch(coming, n_columns - 1)
        values, entries = codes[out.order[row]], out.entries[out.row_starts[row] :]
        for e in range(_find_differing(values, offsets, reference, differing)):
            c = differing[e]
            cell, anchor = offsets[c] + values[c], reference[c]
            if not places[cell]:
                if not places[anchor]:
                    cells[n_listed], anchors[n_listed] = anchor, n_listed
                    n_listed += 1
                    places[anchor] = n_listed
                cells[n_listed], anchors[n_listed] = cell, places[anchor] - 1
                n_listed += 1
                places[cell] = n_listed
            entries[e] = (places[cell] - 1) * OCTET
    for place in range(n_listed):
        places[cells[place]] = 0
    out.list_sizes[task] = n_listed
