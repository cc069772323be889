"""The steps that `expectation` and `labelling` share: from a batch of rows to each class's odds.

Each stage is a loop of its own, with no branch that depends on a row's values. Rows are sorted by
their number of entries, so the CPU foresees the inner loops too.
"""

from typing import Any

from ..dialect.entry import inline, step
from ..dialect.floats import at_most, half_to_the, lane_sum, like, log2, to_floats, to_integers
from ..dialect.vectors import load, lowest_lane, splat, store, to_bits, where
from ..dialect.views import width
from ..records import F32, I32
from .records import BATCH_ROWS, CHUNK, NEGLIGIBLE, NO_SCORE, OCTET, Differences, Scores

OCTETS = CHUNK // OCTET
ROW_BITS = BATCH_ROWS.bit_length() - 1


@step
def prepare_piece(rows: Differences, piece: int, scores: Scores, changes: I32) -> None:
    """Fill `changes`: by chunk, what each listed cell adds to the reference's scores, and those."""
    first, n_listed = rows.list_starts[piece], rows.list_sizes[piece]
    cells, anchors = rows.cells[first:], rows.anchors[first:]
    reference = rows.references[rows.groups[piece]]
    for chunk in range(0, width(scores.table), CHUNK):
        out = changes[chunk * (n_listed + 1) :]
        for place in range(n_listed):
            own, anchor = scores.table[cells[place]], scores.table[cells[anchors[place]]]
            store(out, place * CHUNK, load(own, chunk, CHUNK) - load(anchor, chunk, CHUNK))
        total = load(scores.base, chunk, CHUNK)
        for c in range(len(reference)):
            total += load(scores.table[reference[c]], chunk, CHUNK)
        store(out, n_listed * CHUNK, total)


@inline
def _score_row(entries: I32, n: int, changes: I32, n_listed: int, n_lanes: int, out: I32) -> int:
    """Write one row's score for each class, and return the lowest."""
    lowest = splat(NO_SCORE, 32, CHUNK)
    for chunk in range(0, n_lanes, CHUNK):
        table = changes[chunk * (n_listed + 1) :]
        total = load(table, n_listed * CHUNK, CHUNK)
        for e in range(n):
            total += load(table, entries[e] * OCTETS, CHUNK)
        store(out, chunk, total)
        lowest = where(total < lowest, total, lowest)
    return lowest_lane(lowest)


@step
def score_batch(
    rows: Differences,
    first: int,
    n_rows: int,
    changes: I32,
    n_listed: int,
    n_lanes: int,
    scores: I32,
    best: I32,
) -> None:
    """Fill `scores`, which is rows × n_lanes, and each row's lowest in `best`."""
    starts = rows.row_starts[first:]
    for i in range(n_rows):
        entries, n = rows.entries[starts[i] :], starts[i + 1] - starts[i]
        best[i] = _score_row(entries, n, changes, n_listed, n_lanes, scores[i * n_lanes :])


@inline
def _note_octet(octets: I32, n: int, first_class: int, row: int, near: int) -> int:
    octets[n] = first_class * BATCH_ROWS + row
    return n + ((near & 255) != 0)


@step
def list_octets(scores: I32, best: I32, n_rows: int, n_lanes: int, bits: int, octets: I32) -> int:
    """List each octet that has a class near its row's best, as first class × BATCH_ROWS + row."""
    n = 0
    for i in range(n_rows):
        bound = best[i] + (NEGLIGIBLE << bits)
        for chunk in range(0, n_lanes, CHUNK):
            near = to_bits(load(scores, i * n_lanes + chunk, CHUNK) < bound)
            if near:
                n = _note_octet(octets, n, chunk, i, near)
                n = _note_octet(octets, n, chunk + OCTET, i, near >> 8)
                n = _note_octet(octets, n, chunk + 2 * OCTET, i, near >> 16)
                n = _note_octet(octets, n, chunk + 3 * OCTET, i, near >> 24)
    return n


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
        own = where(gaps < NEGLIGIBLE, half_to_the(gaps), like(gaps, 0))
        store(odds, o * OCTET, own)
        totals[octets[o] & (BATCH_ROWS - 1)] += lane_sum(own)


@step
def score_totals(totals: F32, n_rows: int, bits: int, out: I32) -> None:
    """By how much each row's score over all classes is below that of its best."""
    for i in range(n_rows, BATCH_ROWS):
        totals[i] = 1
    for i in range(0, n_rows, 16):
        store(out, i, to_integers(log2(load(totals, i, 16)) * (1 << bits) + 0.5, 32))
