"""Whole runs of EM, a task for each, on one set of rows under many vectors of weights.

A task's matrices have a row for each cell, one for the shares and an idle one. Their columns are
*lanes*: class c of start s is lane c × n_starts + s. With one start a vector holds eight classes,
and with eight starts it holds one class of each. A task sums its floats in a fixed order.

The plain version is `em` in the tests' naive latent classes.
"""

from typing import Any, NamedTuple

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import (
    at_least,
    at_most,
    floats,
    half_to_the,
    lane_sum,
    like,
    log2,
    reinterpret,
    square_root,
    to_doubles,
)
from ..dialect.vectors import lesser, load, lowest_lane, splat, store, where
from ..dialect.views import copy, flat, local_f64, reshape, width
from ..records import F32, F64, I32, F32x2, F64x2, I32x2
from ..shared import add_vector, entries_of
from .records import CHUNK, HALF_CHUNK, MIN_PROBABILITY, OCTET, REFIT_ROWS, SparseRows

NEGLIGIBLE = 30  # a class this many bits behind a row's best gets none of the row
NO_SCORE = 1e30  # of the lanes that pad a vector
FIRST_REACH = 4.0
MIN_KEPT = 0.1  # of a count, by an extrapolation
ROUNDING = 1e-6  # of a score, as a share of it


class Task(NamedTuple):
    rows: SparseRows
    k: int
    n_starts: int
    members: I32  # the rows that have weight
    n_members: int
    weights: F32  # of all rows
    probabilities: F32x2
    table: F32x2  # a row's score, in bits, is the sum of this over its entries
    batch: F32x2  # REFIT_ROWS × lanes


@inline
def _filled(value: float) -> Any:
    return floats(value, 32, OCTET)


@inline
def _bits(probabilities: Any) -> Any:
    """−log2 of each; but 0 for a cell that is left out."""
    bits = _filled(0) - log2(at_least(probabilities, MIN_PROBABILITY))
    return where(probabilities > 0, bits, _filled(0))


@step
def _add_by_start(task: Task, vector: Any, first_lane: int, sums: F64) -> None:
    lanes = local_f64(OCTET)
    store(lanes, 0, to_doubles(vector))
    for i in range(min(OCTET, task.k * task.n_starts - first_lane)):
        sums[i & (task.n_starts - 1)] += lanes[i]


@step
def _estimate(task: Task, counts: F32x2, size: float) -> None:
    """The M step: fill `probabilities`. `size` is the weight of all rows."""
    offsets, prior, out = task.rows.offsets, task.rows.prior, task.probabilities
    n_cells = len(prior) - 1
    for lane in range(0, width(out), OCTET):
        for c in range(len(offsets) - 1):
            total = _filled(0)
            for cell in range(offsets[c], offsets[c + 1]):
                if prior[cell]:
                    total += load(counts[cell], lane, OCTET) + prior[cell]
            scale = _filled(1) / total
            for cell in range(offsets[c], offsets[c + 1]):
                if prior[cell]:
                    count = load(counts[cell], lane, OCTET) + prior[cell]
                    store(out[cell], lane, at_least(count * scale, MIN_PROBABILITY))
        sizes = load(counts[n_cells], lane, OCTET) + prior[n_cells]
        shares = sizes / (size + task.k * prior[n_cells])
        store(out[n_cells], lane, at_least(shares, MIN_PROBABILITY))


@step
def _tabulate(task: Task, penalties: F64) -> None:
    """Fill `table` from `probabilities`, and write each start's score of the prior's counts."""
    rows, table = task.rows, task.table
    n_cells = len(rows.prior) - 1
    store(penalties, 0, floats(0, 64, OCTET))
    for lane in range(0, width(table), OCTET):
        base = _bits(load(task.probabilities[n_cells], lane, OCTET))
        penalty = base * rows.prior[n_cells]
        for c in range(len(rows.reference)):
            for cell in range(rows.offsets[c], rows.offsets[c + 1]):
                bits = _bits(load(task.probabilities[cell], lane, OCTET))
                penalty += bits * rows.prior[cell]
                store(table[cell], lane, bits)
            of_reference = load(table[rows.reference[c]], lane, OCTET)
            base += of_reference
            for cell in range(rows.offsets[c], rows.offsets[c + 1]):
                store(table[cell], lane, load(table[cell], lane, OCTET) - of_reference)
        store(table[n_cells], lane, base)
        store(table[n_cells + 1], lane, _filled(0))
        _add_by_start(task, penalty, lane, penalties)
    for lane in range(task.k * task.n_starts, width(table)):
        table[n_cells, lane] = NO_SCORE


@inline
def _sum_by_fours(entries: I32, n: int, table: F32x2, lane: int, total: Any) -> Any:
    for e in range(0, n, 4):
        a = load(table[entries[e]], lane, total) + load(table[entries[e + 1]], lane, total)
        b = load(table[entries[e + 2]], lane, total) + load(table[entries[e + 3]], lane, total)
        total += a + b
    return total


@inline
def _score_row(rows: SparseRows, row: int, table: F32x2, out: F32) -> None:
    entries, n = entries_of(rows, row)
    in_chunks = width(table) & -CHUNK
    for lane in range(0, in_chunks, CHUNK):
        chunk = floats(0, 32, CHUNK)
        for e in range(0, n, 2):
            chunk += load(table[entries[e]], lane, CHUNK) + load(table[entries[e + 1]], lane, CHUNK)
        store(out, lane, chunk)
    if width(table) & HALF_CHUNK:
        half = floats(0, 32, HALF_CHUNK)
        store(out, in_chunks, _sum_by_fours(entries, n, table, in_chunks, half))
    if width(table) & OCTET:
        last = width(table) - OCTET
        store(out, last, _sum_by_fours(entries, n, table, last, _filled(0)))


@inline
def _share_out(scores: F32, n_lanes: int, n_starts: int, weight: float) -> Any:
    """Turn a row's scores into the classes' parts of its weight. Returns each start's score."""
    lowest, total = _filled(NO_SCORE), _filled(0)
    for lane in range(0, n_lanes, OCTET):
        lane_scores = load(scores, lane, OCTET)
        lowest = lesser(lane_scores, lowest)
    if n_starts == 1:  # floats above 0 are ordered as their bits are
        lowest = reinterpret(splat(lowest_lane(reinterpret(at_least(lowest, 0))), 32, OCTET))
    for lane in range(0, n_lanes, OCTET):
        gaps = at_most(load(scores, lane, OCTET) - lowest, NEGLIGIBLE)
        odds = where(gaps < NEGLIGIBLE, half_to_the(gaps), _filled(0))
        store(scores, lane, odds)
        total += odds
    if n_starts == 1:
        total = like(total, lane_sum(total))
    scale = _filled(weight) / total
    for lane in range(0, n_lanes, OCTET):
        store(scores, lane, load(scores, lane, OCTET) * scale)
    return lowest - log2(total)


@inline
def _count_lanes(entries: I32, n: int, counts: F32x2, lane: int, parts: Any) -> None:
    for e in range(0, n, 4):
        a, b, c, d = entries[e], entries[e + 1], entries[e + 2], entries[e + 3]
        add_vector(counts[a], lane, parts)
        add_vector(counts[b], lane, parts)
        add_vector(counts[c], lane, parts)
        add_vector(counts[d], lane, parts)


@inline
def _count_row(rows: SparseRows, row: int, parts: F32, counts: F32x2) -> None:
    entries, n = entries_of(rows, row)
    in_chunks, last = width(counts) & -CHUNK, width(counts) - OCTET
    for lane in range(0, in_chunks, CHUNK):
        _count_lanes(entries, n, counts, lane, load(parts, lane, CHUNK))
    if width(counts) & HALF_CHUNK:
        _count_lanes(entries, n, counts, in_chunks, load(parts, in_chunks, HALF_CHUNK))
    if width(counts) & OCTET:
        _count_lanes(entries, n, counts, last, load(parts, last, OCTET))


@step
def _count_references(rows: SparseRows, counts: F32x2) -> None:
    """Give each reference cell the rows that list no other cell of its column."""
    for lane in range(0, width(counts), OCTET):
        sizes = load(counts[len(rows.prior) - 1], lane, OCTET)
        for c in range(len(rows.reference)):
            rest = sizes
            for cell in range(rows.offsets[c], rows.offsets[c + 1]):
                rest -= load(counts[cell], lane, OCTET)
            store(counts[rows.reference[c]], lane, at_least(rest, 0))


@step
def _expect(task: Task, counts: F32x2, scores: F64) -> None:
    """The E step: fill `counts`, and write each start's score of all rows."""
    rows, batch, total = task.rows, task.batch, floats(0, 64, OCTET)
    for i in range(0, (len(rows.prior) + 1) * width(counts), OCTET):
        store(flat(counts), i, _filled(0))
    for first in range(0, task.n_members, REFIT_ROWS):
        members, n = task.members[first:], min(REFIT_ROWS, task.n_members - first)
        for i in range(n):
            _score_row(rows, members[i], task.table, batch[i])
        for i in range(n):
            weight = task.weights[members[i]]
            total += to_doubles(_share_out(batch[i], width(batch), task.n_starts, weight)) * weight
        for i in range(n):
            _count_row(rows, members[i], batch[i], counts)
    _count_references(rows, counts)
    store(scores, 0, total)


@step
def _iterate(task: Task, source: F32x2, size: float, out: F32x2, scores: F64, costs: F64) -> None:
    """One iteration. A start's *cost* is its score with the prior's, which EM lowers."""
    _estimate(task, source, size)
    _tabulate(task, costs)
    _expect(task, out, scores)
    add_vector(costs, 0, load(scores, 0, OCTET))


@inline
def _change_and_bend(first: F32, second: F32, third: F32, lane: int) -> tuple[Any, Any]:
    change = load(second, lane, OCTET) - load(first, lane, OCTET)
    return change, load(third, lane, OCTET) - load(second, lane, OCTET) - change


@step
def _measure(
    task: Task, first: F32x2, second: F32x2, third: F32x2, speeds: F64, bends: F64
) -> None:
    """Each start's squared first and second differences of three counts in a row, like a χ²."""
    store(speeds, 0, floats(0, 64, OCTET))
    store(bends, 0, floats(0, 64, OCTET))
    for lane in range(0, width(first), OCTET):
        speed, curvature = _filled(0), _filled(0)
        for cell in range(len(task.rows.prior)):
            change, bend = _change_and_bend(first[cell], second[cell], third[cell], lane)
            scale = _filled(1) / (load(third[cell], lane, OCTET) + 1.0)
            speed += change * change * scale
            curvature += bend * bend * scale
        _add_by_start(task, speed, lane, speeds)
        _add_by_start(task, curvature, lane, bends)


@step
def _extrapolate(task: Task, first: F32x2, second: F32x2, third: F32x2, lengths: F32) -> None:
    """Move `first` to where the three are heading. `lengths` has the steps ahead, for each lane."""
    length = load(lengths, 0, OCTET)
    for cell in range(len(task.rows.prior)):
        for lane in range(0, width(first), OCTET):
            change, bend = _change_and_bend(first[cell], second[cell], third[cell], lane)
            ahead = load(first[cell], lane, OCTET) + (change * 2.0 + bend * length) * length
            least = load(third[cell], lane, OCTET) * MIN_KEPT
            store(first[cell], lane, where(ahead > least, ahead, least))


@step
def _choose(task: Task, flags: F32, chosen: F32x2, otherwise: F32x2, out: F32x2) -> None:
    """Fill `out` from `chosen` in the lanes whose flag is set, and else from `otherwise`."""
    mask = load(flags, 0, OCTET) > 0
    for i in range(0, len(task.rows.prior) * width(out), OCTET):
        a, b = load(flat(chosen), i, OCTET), load(flat(otherwise), i, OCTET)
        store(flat(out), i, where(mask, a, b))


@step
def _converge(task: Task, counts: F32x2, size: float, max_iter: int, tolerance: float) -> None:
    """EM from `counts`, with every third step extrapolated (SQUAREM).

    Two more matrices follow `counts`, as scratch.
    """
    n_rows, last = len(task.rows.prior) + 1, task.n_starts - 1
    second, third, by_lane = counts[n_rows:], counts[2 * n_rows :], task.batch[0]
    scores, costs, leap_costs = local_f64(OCTET), local_f64(OCTET), local_f64(OCTET)
    speeds, bends = local_f64(OCTET), local_f64(OCTET)
    reaches, lengths = local_f64(OCTET), local_f64(OCTET)
    store(reaches, 0, floats(FIRST_REACH, 64, OCTET))
    for _ in range(0, max_iter, 3):
        _iterate(task, counts, size, second, scores, costs)
        _iterate(task, second, size, third, scores, costs)
        _measure(task, counts, second, third, speeds, bends)
        fastest = 0.0
        for s in range(OCTET):
            ahead = square_root(speeds[s & last] / (bends[s & last] + 1e-30))
            by_lane[s] = lengths[s] = min(reaches[s], max(1.0, ahead))
            fastest = max(fastest, speeds[s] * lengths[s])
        if fastest <= tolerance:
            copy(flat(counts), flat(third), n_rows * width(counts))
            return
        _extrapolate(task, counts, second, third, by_lane)
        _iterate(task, counts, size, second, scores, leap_costs)
        for s in range(OCTET):
            is_kept = leap_costs[s & last] <= costs[s & last] * (1 + ROUNDING)
            by_lane[s] = is_kept
            if not is_kept:
                reaches[s] = max(2.0, lengths[s] / 2)
            elif lengths[s] == reaches[s]:
                reaches[s] *= 2
        _choose(task, by_lane, second, third, counts)


@inline
def _prepared(
    rows: SparseRows, k: int, n_starts: int, start: F32, weights: F32, members: I32, work: F32
) -> Task:
    """List the rows that have weight, and tabulate `start`. Three matrices follow `batch`."""
    n_lanes, n_rows, n_members = (k * n_starts + OCTET - 1) & -OCTET, len(rows.prior) + 1, 0
    for row in range(len(weights)):
        members[n_members] = row
        n_members += weights[row] > 0
    space = reshape(work, n_lanes)
    copy(work, start, len(start))
    task = Task(
        rows, k, n_starts, members, n_members, weights, space, space[n_rows:], space[2 * n_rows :]
    )
    _tabulate(task, local_f64(OCTET))
    return task


@kernel
def refit(
    number: int,
    worker: int,
    rows: SparseRows,
    weights: F32x2,
    k: int,
    n_starts: int,
    max_iter: int,
    tolerance: F64,
    members: I32x2,
    work: F32x2,
    probabilities: F32x2,
    out: F64x2,
) -> None:
    """Run EM from 1 or 8 starts. A task is one vector of weights.

    weights: tasks × rows.
    tolerance: one number. EM ends when no start can be seen to have more than this to gain.
    members: workers × rows. Scratch.
    work: workers × lanes × (REFIT_MATRICES × (cells + 2) + REFIT_ROWS). Scratch.
    probabilities: tasks × ((cells + 1) × lanes). The starts. Writes where they end.
    out: tasks × 16. Writes 8 starts' scores, and then their costs.
    """
    fitted, ends = probabilities[number], out[number]
    task = _prepared(rows, k, n_starts, fitted, weights[number], members[worker], work[worker])
    counts, size = task.batch[REFIT_ROWS:], 0.0
    for i in range(task.n_members):
        size += task.weights[task.members[i]]
    _expect(task, counts, ends)
    _converge(task, counts, size, max_iter, tolerance[0])
    _iterate(task, counts, size, counts, ends, ends[OCTET:])
    copy(fitted, work[worker], len(fitted))


@kernel
def posteriors(
    number: int,
    worker: int,
    rows: SparseRows,
    k: int,
    members: I32x2,
    work: F32x2,
    probabilities: F32x2,
    out: F32x2,
) -> None:
    """Each row's probability of each class. A task is one mixture.

    members, work, probabilities: as for `refit` with one start.
    out: tasks × (rows × lanes). Written.
    """
    no_weights = out[number][width(out) :]
    task = _prepared(rows, k, 1, probabilities[number], no_weights, members[worker], work[worker])
    of_fit = reshape(out[number], width(task.table))
    for row in range(len(of_fit)):
        _score_row(rows, row, task.table, of_fit[row])
        _share_out(of_fit[row], width(of_fit), 1, 1.0)
