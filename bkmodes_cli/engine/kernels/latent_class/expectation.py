"""The E step: share each row among the classes, and count the shares.

A row's shares are rounded to integers before they are weighted and added. So the counts do not
depend on how rows are ordered, merged, or divided among threads and ranks.
"""

from ..dialect.entry import kernel, step
from ..dialect.floats import floats, to_integers
from ..dialect.machine import add_product
from ..dialect.vectors import load, splat, store, to_bits, widen
from ..dialect.views import local_f32, local_i32, reshape, width
from ..records import F32, I32, I64, I64x2
from ..shared import add_vector, entries_of, weight_of
from .posterior import (
    Batch,
    find_odds,
    prepare_piece,
    row_and_class,
    score_batch,
    score_totals,
)
from .records import BATCH_ROWS, OCTET, Differences, PassSpace, Scores


@step
def _count_batch(
    rows: Differences,
    first: int,
    octets: I32,
    n: int,
    odds: F32,
    scales: F32,
    n_listed: int,
    counts: I64,
) -> None:
    """Add the rows' shares to `counts`, which has for each octet the listed cells and a total."""
    for o in range(n):
        row, first_class = row_and_class(octets[o])
        shares = widen(to_integers(load(odds, o * OCTET, OCTET) * scales[row] + 0.5, 32), 64)
        if len(rows.weights):
            shares *= rows.weights[first + row]
        class_counts = counts[first_class * (n_listed + 1) :]
        add_vector(class_counts, n_listed * OCTET, shares)
        entries, n_entries = entries_of(rows, first + row)
        for e in range(0, n_entries & -2, 2):
            a, b = entries[e], entries[e + 1]
            add_vector(class_counts, a, shares)
            add_vector(class_counts, b, shares)
        if n_entries & 1:
            add_vector(class_counts, entries[n_entries - 1], shares)


@step
def _flush(rows: Differences, piece: int, counts: I64, totals: I64x2) -> None:
    """Move a piece's counts to the totals. The reference's cells get the rows without an entry."""
    first, n_listed = rows.list_starts[piece], rows.list_sizes[piece]
    cells, anchors = rows.cells[first:], rows.anchors[first:]
    reference, zeros = rows.references[rows.groups[piece]], splat(0, 64, OCTET)
    for k in range(0, width(totals), OCTET):
        class_counts = counts[k * (n_listed + 1) :]
        sizes = load(class_counts, n_listed * OCTET, OCTET)
        if not to_bits(sizes != 0):
            continue
        store(class_counts, n_listed * OCTET, zeros)
        add_vector(totals[len(totals) - 1], k, sizes)
        for c in range(len(reference)):
            add_vector(totals[reference[c]], k, sizes)
        for place in range(n_listed):
            count = load(class_counts, place * OCTET, OCTET)
            store(class_counts, place * OCTET, zeros)
            add_vector(totals[cells[place]], k, count)
            add_vector(totals[cells[anchors[place]]], k, zeros - count)


@kernel
def expect(
    task: int,
    worker: int,
    rows: Differences,
    task_pieces: int,
    scores: Scores,
    space: PassSpace,
    share_bits: int,
    n_classes: int,
    copies: I64x2,
    sums: I64x2,
) -> None:
    """One E step. A task is `task_pieces` pieces.

    share_bits: a whole row is 2 ** share_bits.
    n_classes: padded to whole octets.
    copies: workers × ((cells + 1) × n_classes). Adds the rows' shares, times their weights.
    sums: workers × at least 2. Adds the rows' scores times their weights, in 128 bits.
    """
    best, gains = local_i32(BATCH_ROWS), local_i32(BATCH_ROWS)
    totals = local_f32(BATCH_ROWS)
    changes, row_scores = space.changes[worker], space.scores[worker]
    octets, odds, counts = space.octets[worker], space.odds[worker], space.counts[worker]
    n_lanes, bits = width(scores.table), scores.fraction_bits
    for piece in range(task * task_pieces, min((task + 1) * task_pieces, len(rows.groups))):
        prepare_piece(rows, piece, scores, changes)
        n_listed, stop = rows.list_sizes[piece], rows.piece_starts[piece + 1]
        for first in range(rows.piece_starts[piece], stop, BATCH_ROWS):
            n_rows = min(BATCH_ROWS, stop - first)
            starts = rows.row_starts[first:]
            batch = Batch(
                rows.entries, starts, n_rows, changes, n_listed, n_lanes, row_scores, best
            )
            n = score_batch(batch, scores, octets)
            find_odds(row_scores, best, n_lanes, bits, octets, n, odds, totals)
            score_totals(totals, n_rows, bits, gains)
            for i in range(n_rows):
                weight = weight_of(rows.weights, first + i)
                add_product(sums[worker], 0, best[i] - gains[i], weight)
            for i in range(0, n_rows, 16):
                store(totals, i, floats(1 << share_bits, 32, 16) / load(totals, i, 16))
            _count_batch(rows, first, octets, n, odds, totals, n_listed, counts)
        _flush(rows, piece, counts, reshape(copies[worker], n_classes))
