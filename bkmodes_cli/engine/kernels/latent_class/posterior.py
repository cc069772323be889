"""The steps that `expectation` and `labelling` share: from a batch of rows to each class's odds.

Each stage is a loop of its own, with no branch that depends on a row's values. Rows are sorted by
their number of entries, so the CPU foresees the inner loops too.
"""

from typing import Any, NamedTuple

from ..dialect.entry import inline, step
from ..dialect.floats import at_most, half_to_the, lane_sum, like, log2, to_floats, to_integers
from ..dialect.vectors import lesser, load, lowest_lane, splat, store, to_bits, where
from ..dialect.views import width
from ..records import F32, I32
from .records import BATCH_ROWS, CHUNK, HALF_CHUNK, NEGLIGIBLE, NO_SCORE, OCTET, Differences, Scores

OCTETS = CHUNK // OCTET
ROW_BITS = BATCH_ROWS.bit_length() - 1


class Batch(NamedTuple):
    """Rows of one piece that are scored together."""

    entries: I32
    row_starts: I32
    n_rows: int
    changes: I32
    n_listed: int
    n_lanes: int
    scores: I32  # rows × n_lanes
    best: I32  # each row's lowest score


@step
def prepare_piece(rows: Differences, piece: int, scores: Scores, changes: I32) -> None:
    """Fill `changes`: by chunk, what each listed cell adds to the reference's scores, and those."""
    first, n_listed = rows.list_starts[piece], rows.list_sizes[piece]
    cells, anchors = rows.cells[first:], rows.anchors[first:]
    reference = rows.references[rows.groups[piece]]
    for chunk in range(0, width(scores.table), CHUNK):
        out = changes[chunk * (n_listed + 1) :]
        for place in range(n_listed):
            of_cell, anchor = scores.table[cells[place]], scores.table[cells[anchors[place]]]
            store(out, place * CHUNK, load(of_cell, chunk, CHUNK) - load(anchor, chunk, CHUNK))
        total = load(scores.base, chunk, CHUNK)
        for c in range(len(reference)):
            total += load(scores.table[reference[c]], chunk, CHUNK)
        store(out, n_listed * CHUNK, total)


@step
def _score_rows(batch: Batch, lanes: Any) -> None:
    """Score as many classes of each chunk as `lanes` has, which is a vector of NO_SCORE."""
    starts, n_listed = batch.row_starts, batch.n_listed
    for i in range(batch.n_rows):
        entries, n_entries, lowest = batch.entries[starts[i] :], starts[i + 1] - starts[i], lanes
        for chunk in range(0, batch.n_lanes, CHUNK):
            table = batch.changes[chunk * (n_listed + 1) :]
            total = load(table, n_listed * CHUNK, lanes)
            for e in range(n_entries):
                total += load(table, entries[e] * OCTETS, lanes)
            store(batch.scores, i * batch.n_lanes + chunk, total)
            lowest = lesser(total, lowest)
        batch.best[i] = lowest_lane(lowest)


@inline
def _note_octet(octets: I32, n: int, first_class: int, row: int, near: int) -> int:
    octets[n] = first_class * BATCH_ROWS + row
    return n + ((near & 255) != 0)


@step
def _list_octets(batch: Batch, bits: int, octets: I32) -> int:
    n = 0
    for i in range(batch.n_rows):
        bound = batch.best[i] + (NEGLIGIBLE << bits)
        for chunk in range(0, batch.n_lanes, CHUNK):
            near = to_bits(load(batch.scores, i * batch.n_lanes + chunk, CHUNK) < bound)
            if near:
                n = _note_octet(octets, n, chunk, i, near)
                n = _note_octet(octets, n, chunk + OCTET, i, near >> 8)
                n = _note_octet(octets, n, chunk + 2 * OCTET, i, near >> 16)
                n = _note_octet(octets, n, chunk + 3 * OCTET, i, near >> 24)
    return n


@inline
def score_batch(batch: Batch, scores: Scores, octets: I32) -> int:
    """Fill the batch's `scores` and `best`, and return how many `octets` were listed.

    Those are the octets with a class near their row's best, as first class × BATCH_ROWS + row.
    """
    if scores.n_classes <= OCTET:
        _score_rows(batch, splat(NO_SCORE, 32, OCTET))
        for i in range(batch.n_rows):
            octets[i] = i
        return batch.n_rows
    if scores.n_classes <= HALF_CHUNK:
        _score_rows(batch, splat(NO_SCORE, 32, HALF_CHUNK))
    else:
        _score_rows(batch, splat(NO_SCORE, 32, CHUNK))
    return _list_octets(batch, scores.fraction_bits, octets)


@inline
def row_and_class(octet: int) -> tuple[int, int]:
    return octet & (BATCH_ROWS - 1), octet >> ROW_BITS


@inline
def gaps_of(scores: I32, best: I32, n_lanes: int, bits: int, octet: int) -> Any:
    """How many bits each class of an octet is behind its row's best."""
    row, first_class = row_and_class(octet)
    gaps = load(scores, row * n_lanes + first_class, OCTET) - best[row]
    return at_most(to_floats(gaps) * (1.0 / (1 << bits)), NEGLIGIBLE)


@step
def find_odds(
    scores: I32, best: I32, n_lanes: int, bits: int, octets: I32, n: int, odds: F32, totals: F32
) -> None:
    """Each listed octet's odds against its row's best class, and each row's total of them."""
    for i in range(BATCH_ROWS):
        totals[i] = 0
    for o in range(n):
        gaps = gaps_of(scores, best, n_lanes, bits, octets[o])
        class_odds = where(gaps < NEGLIGIBLE, half_to_the(gaps), like(gaps, 0))
        store(odds, o * OCTET, class_odds)
        totals[octets[o] & (BATCH_ROWS - 1)] += lane_sum(class_odds)


@step
def score_totals(totals: F32, n_rows: int, bits: int, out: I32) -> None:
    """By how much each row's score over all classes is below that of its best."""
    for i in range(n_rows, BATCH_ROWS):
        totals[i] = 1
    for i in range(0, n_rows, 16):
        store(out, i, to_integers(log2(load(totals, i, 16)) * (1 << bits) + 0.5, 32))
