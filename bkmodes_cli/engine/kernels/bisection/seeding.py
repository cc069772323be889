"""The search of `bisect++` for the two centers from which a cluster's Two-Modes begins.

It follows rule 12 of docs/internals/algorithm.md, on a sample of the cluster. The plain version is
`best_pair` in tests/naive/bisect_plus_plus.py.
"""

from typing import NamedTuple

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import quotient, shift_right
from ..dialect.vectors import TILE, WORDS
from ..dialect.views import copy, local_i32, local_i64, reshape
from ..records import I32, I64, U8, Cells, Clusters, Fields, I32x2, I64x2, U8x2
from ..shared import mix
from .records import (
    COMMONEST_CELL,
    COMMONEST_COUNT,
    N_CANDIDATES,
    N_LISTS,
    SAMPLE_GAIN,
    SAMPLE_ROOM,
    SAMPLE_WORDS,
    Samples,
    SeedScratch,
)
from .sample_bitmaps import (
    Bitmaps,
    choose_side,
    count_rows,
    make_bitmaps,
    measure_from_mode,
    move_to_modes,
    row_as_center,
    score_candidates,
)

N_ROW_SEEDS = 2  # the best of the drawn rows
DIVIDING_PART = 20  # the farthest row *divides* a sample if its side has 1 in so many rows
# What a seed's gain counts, in percent, when the seeds are compared. On data without structure, a
# far row makes a better center in the end than its gain says, and a value's side a worse one.
DIVIDING_WORTH, USUAL_WORTH, VALUE_WORTH = 125, 100, 80
HIGHEST_SCORE = 2**62
CANDIDATE_WORDS = SAMPLE_WORDS * N_CANDIDATES


class SeedSearch(NamedTuple):
    """A sample, and room for searching it. A pair is 2 × columns, of bitmaps: a C1 and a C2."""

    sample: Bitmaps
    n_columns: int  # that have bitmaps
    draws: I64  # of each row, which settle ties
    side: I64  # the bitmap of D2
    pair: I32x2
    spare_pair: I32x2
    untried: I32  # of each bitmap: its rows, or 0 once it has been tried
    candidates: I64x2  # words × N_CANDIDATES: the sides among which a seed is chosen
    candidate_matches: I64  # of each, or -1 if there is no such candidate, or it has been taken


@inline
def _are_equal(a: I64, b: I64, n_words: int) -> bool:
    differences = 0
    for w in range(n_words):
        differences |= a[w] ^ b[w]
    return differences == 0


@inline
def _matches(search: SeedSearch, side: I64) -> int:
    """Count the cells that match their side's mode. The two modes are left in `spare_pair`."""
    spare = search.spare_pair
    return move_to_modes(search.sample, search.n_columns, side, spare[0], spare[1])


@step
def _two_modes(search: SeedSearch, unsplit: int) -> int:
    """Run Two-Modes from `side` while it gains. Writes `pair`, and returns its gain.

    `unsplit` cells match the sample's own mode. A pair that splits off one row has half its gain.
    """
    sample, side, pair, matches = search.sample, search.side, search.pair, -1
    before = local_i64(SAMPLE_WORDS)
    while True:
        further = _matches(search, side)
        if further <= matches:
            break
        matches = further
        copy(pair[0], search.spare_pair[0], search.n_columns)
        copy(pair[1], search.spare_pair[1], search.n_columns)
        copy(before, side, sample.n_words)
        choose_side(sample, search.n_columns, pair[0], pair[1], side)
        if _are_equal(before, side, sample.n_words):
            break
    n_second = count_rows(sample, side)
    if min(n_second, sample.n_rows - n_second) == 1:
        return (matches - unsplit) >> 1
    return matches - unsplit


@step
def _take_highest(scores: I64, draws: I64, n_rows: int) -> int:
    """Return the row of highest score, and clear that; on a tie, the earliest. -1 if all are 0."""
    highest, winner = 1, -1
    for row in range(n_rows):
        if scores[row] < highest:
            continue
        if scores[row] > highest or winner < 0 or draws[row] < draws[winner]:
            highest, winner = scores[row], row
    if winner >= 0:
        scores[winner] = 0
    return winner


@step
def _side_of_row(search: SeedSearch, row: int) -> None:
    """Make `side` the rows that are at least as close to this one as to the mode."""
    sample, center = search.sample, search.spare_pair[1]
    row_as_center(sample, search.n_columns, row, center)
    choose_side(sample, search.n_columns, sample.firsts, center, search.side)


@inline
def _add_candidate(search: SeedSearch, number: int, side: I64) -> None:
    for w in range(search.sample.n_words):
        search.candidates[w, number] = side[w]


@step
def _score(search: SeedSearch, n_candidates: int) -> None:
    score_candidates(search.sample, search.n_columns, search.candidates, search.candidate_matches)
    for number in range(n_candidates, N_CANDIDATES):
        search.candidate_matches[number] = -1


@step
def _take_best_candidate(search: SeedSearch) -> bool:
    """Make `side` the candidate that gains most; on a tie, the first. False if none is left."""
    matches, best = search.candidate_matches, 0
    for number in range(N_CANDIDATES):
        best = number if matches[number] > matches[best] else best
    for w in range(search.sample.n_words):
        search.side[w] = search.candidates[w, best]
    is_found, matches[best] = matches[best] >= 0, -1
    return is_found


@step
def _list_drawn_rows(search: SeedSearch, distances: I32, seed: int) -> None:
    """Make the candidates the sides of rows drawn by distance from the mode.

    Each row's lot is divided by its distance, and the lowest lots win.
    """
    scores, n_rows, n_candidates = local_i64(SAMPLE_ROOM), search.sample.n_rows, 0
    for row in range(n_rows):
        lot = shift_right(mix(mix(seed, search.draws[row]), n_rows), 32)
        scores[row] = HIGHEST_SCORE - quotient(lot, distances[row]) if distances[row] else 0
    while n_candidates < N_CANDIDATES:
        row = _take_highest(scores, search.draws, n_rows)
        if row < 0:
            break
        _side_of_row(search, row)
        _add_candidate(search, n_candidates, search.side)
        n_candidates += 1
    _score(search, n_candidates)


@step
def _take_commonest(search: SeedSearch) -> int:
    """Return the bitmap of the commonest untried value; on a tie, the earliest. 0 if none is left.

    Values that the very same rows have, as in a repeated column, are tried with it.
    """
    sample, untried = search.sample, search.untried
    chosen = count = column = 0
    for bitmap in range(1, sample.firsts[search.n_columns]):
        if untried[bitmap] >= count:
            c = sample.columns[sample.owners[bitmap]]
            if untried[bitmap] > count or c < column:
                chosen, count, column = bitmap, untried[bitmap], c
    for bitmap in range(1, sample.firsts[search.n_columns] if chosen else 0):
        if untried[bitmap] != count:
            continue
        if _are_equal(sample.words[bitmap], sample.words[chosen], sample.n_words):
            untried[bitmap] = 0
    return chosen


@step
def _list_common_values(search: SeedSearch) -> None:
    """Make the candidates the rows with each of the commonest values that the mode lacks."""
    sample, n_candidates = search.sample, 0
    copy(search.untried, sample.counts, sample.firsts[search.n_columns])
    for i in range(search.n_columns):
        search.untried[sample.firsts[i]] = 0
    while n_candidates < N_CANDIDATES:
        bitmap = _take_commonest(search)
        if not bitmap:
            break
        _add_candidate(search, n_candidates, sample.words[bitmap])
        n_candidates += 1
    _score(search, n_candidates)


@step
def _write_pair(search: SeedSearch, out: U8x2) -> None:
    """Write `pair` as codes. Its C2 comes first, so that on all rows ties stay with the mode."""
    sample = search.sample
    for i in range(search.n_columns):
        out[0, sample.columns[i]] = sample.codes[search.pair[1, i]]
        out[1, sample.columns[i]] = sample.codes[search.pair[0, i]]


@step
def _best_pair(search: SeedSearch, seed: int, out: U8x2) -> int:
    """Try each seed. Writes the best pair into `out`, and returns its gain."""
    sample, side, n_rows = search.sample, search.side, search.sample.n_rows
    distances, scores = local_i32(SAMPLE_ROOM), local_i64(SAMPLE_ROOM)
    unsplit = _matches(search, sample.words[0])
    measure_from_mode(sample, search.n_columns, distances)

    # The paper's seed: the farthest row.
    for row in range(n_rows):
        scores[row] = distances[row]
    farthest = _take_highest(scores, search.draws, n_rows)
    _side_of_row(search, farthest)
    divides = DIVIDING_PART * count_rows(sample, side) >= n_rows
    best_gain = _two_modes(search, unsplit)
    best_worth = best_gain * (DIVIDING_WORTH if divides else USUAL_WORTH)
    if divides:  # it goes to all rows as it is, and not fitted to the sample's noise
        copy(search.pair[0], sample.firsts, search.n_columns)
        row_as_center(sample, search.n_columns, farthest, search.pair[1])
    _write_pair(search, out)

    # Rows drawn by distance.
    _list_drawn_rows(search, distances, seed)
    for _ in range(N_ROW_SEEDS):
        if _take_best_candidate(search):
            gain = _two_modes(search, unsplit)
            if gain * USUAL_WORTH > best_worth:
                best_gain, best_worth = gain, gain * USUAL_WORTH
                _write_pair(search, out)

    # The rows with a common value. Any value gains its own column, which is no sign of a group.
    _list_common_values(search)
    _take_best_candidate(search)
    own_column = count_rows(sample, side) if divides else 0
    gain = _two_modes(search, unsplit)
    if (gain - own_column) * VALUE_WORTH > best_worth:
        best_gain = gain
        _write_pair(search, out)
    return best_gain


@step
def _commonest_other(table: I64, cells: Cells, mode: U8, found: I64) -> None:
    """Find the table's commonest cell that a center may hold and the mode does not."""
    commonest = count = 0
    for c in range(len(mode)):
        for cell in range(cells.offsets[c], cells.offsets[c + 1]):
            if table[cell] | cells.masks[cell] > count and cell != cells.offsets[c] + mode[c]:
                commonest, count = cell, table[cell]
    found[COMMONEST_CELL], found[COMMONEST_COUNT] = commonest, count


@kernel
def find_seeds(
    task: int,
    worker: int,
    data: U8x2,
    fields: Fields,
    cells: Cells,
    clusters: Clusters,
    slots: I64,
    samples: Samples,
    seed: int,
    scratch: SeedScratch,
    pairs: U8x2,
    found: I64x2,
) -> None:
    """Find the pair of centers that splits a cluster's sample best. A task is a cluster.

    data: packed bytes × rows, in which the samples have their places.
    slots: each task's slot in `clusters`.
    pairs: (2 × tasks) × columns. Writes each one's C1, then its C2.
    found: tasks × 3. Writes the pair's SAMPLE_GAIN; and of all the cluster's rows, the
        COMMONEST_CELL that is not the mode's, with its COMMONEST_COUNT.
    """
    table, mode, out = clusters.tables[slots[task]], clusters.modes[slots[task]], pairs[2 * task :]
    _commonest_other(table, cells, mode, found[task])
    copy(out[0], mode, len(mode))
    copy(out[1], mode, len(mode))
    found[task, SAMPLE_GAIN], n_rows, n_planes = 0, samples.sizes[task], 1
    if not n_rows:
        return
    while len(mode) >> n_planes:
        n_planes += 1
    lists = scratch.lists[N_LISTS * worker :]
    sample = Bitmaps(
        n_rows=n_rows,
        n_words=(n_rows + 63) >> 6,
        n_planes=n_planes,
        words=reshape(scratch.bitmaps[worker], WORDS * quotient(n_rows + TILE - 1, TILE)),
        codes=lists[0],
        counts=lists[1],
        owners=lists[2],
        columns=lists[3],
        firsts=lists[4],
        terms=lists[5],
        other_terms=lists[6],
    )
    n_columns = make_bitmaps(data, samples.places[task], fields, cells, table, mode, sample)
    if n_columns:
        search = SeedSearch(
            sample=sample,
            n_columns=n_columns,
            draws=samples.draws[task],
            side=local_i64(SAMPLE_WORDS),
            pair=lists[7:],
            spare_pair=lists[9:],
            untried=lists[11],
            candidates=reshape(local_i64(CANDIDATE_WORDS), N_CANDIDATES),
            candidate_matches=local_i64(N_CANDIDATES),
        )
        found[task, SAMPLE_GAIN] = _best_pair(search, seed, out)
