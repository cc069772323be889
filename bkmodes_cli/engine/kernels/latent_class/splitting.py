"""Splitting a group of rows in two: by its leading principal direction, and then by EM.

Each lane of a vector is one trial, from a random start of its own. Trials get different numbers of
power iterations, so some follow the principal direction and some hardly do. A whole split is one
task, which sums floats in a fixed order.
"""

from typing import Any, NamedTuple

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import at_least, at_most, floats, half_to_the, log2
from ..dialect.machine import shift_right
from ..dialect.vectors import lesser, load, store, where
from ..dialect.views import local_f32
from ..records import F32, F64, I32, I64, U8, F32x2
from ..shared import add_vector, entries_of, mix
from .records import N_TRIALS, Differences

N_POWER_STEPS = 16
N_CUT_STEPS = 8
N_EM_STEPS = 12
RARE = 0.05  # added to a value's share before scaling by it, so that rare values do not dominate
STRENGTH = 1.0  # rows, by which each side is smoothed toward the whole
TINY = 1e-20


class Group(NamedTuple):
    """One piece, and its scratch. The float arrays have a vector for each listed cell."""

    entries: I32
    row_starts: I32
    n_rows: int
    weights: F32
    anchors: I32
    n_listed: int
    whole: F32  # each cell's weight; 0 if it is left out
    shares: F32  # of its column
    sums: F32  # of weight × value over the cell's rows
    column_sums: F32  # at each anchor
    table: F32
    values: F32  # a vector for each row


@inline
def _get(array: F32, i: int) -> Any:
    return load(array, i * N_TRIALS, N_TRIALS)


@inline
def _put(array: F32, i: int, vector: Any) -> None:
    store(array, i * N_TRIALS, vector)


@inline
def _filled(value: float) -> Any:
    return floats(value, 32, N_TRIALS)


@step
def _sum_by_column(group: Group, array: F32) -> None:
    """Sum each column's counted cells at its anchor, which is listed before the others."""
    for j in range(group.n_listed):
        anchor = group.anchors[j]
        before = _filled(0) if anchor == j else _get(group.column_sums, anchor)
        _put(
            group.column_sums,
            anchor,
            where(_get(group.whole, j) > 0, before + _get(array, j), before),
        )


@step
def _accumulate(group: Group) -> Any:
    """From `values`, fill `sums`. Returns the sum over all rows."""
    sums, total = group.sums, _filled(0)
    for j in range(group.n_listed):
        _put(sums, j, _filled(0))
    for i in range(group.n_rows):
        value = _get(group.values, i) * group.weights[i]
        total += value
        entries, n = entries_of(group, i)
        for e in range(0, n & -4, 4):
            a, b, c, d = entries[e], entries[e + 1], entries[e + 2], entries[e + 3]
            add_vector(sums, a, value)
            add_vector(sums, b, value)
            add_vector(sums, c, value)
            add_vector(sums, d, value)
        for e in range(n & -4, n):
            add_vector(sums, entries[e], value)
    for j in range(group.n_listed):
        anchor = group.anchors[j]
        _put(sums, anchor, total if anchor == j else _get(sums, anchor) - _get(sums, j))
    return total


@inline
def _finish_row(group: Group, row: int, n_done: int, value: Any) -> None:
    """Add a row's entries after the first `n_done` to `value`, and store that as the row's."""
    entries, n = entries_of(group, row)
    for e in range(n_done, n):
        value += load(group.table, entries[e], N_TRIALS)
    _put(group.values, row, value)


@step
def _project(group: Group, bias: Any) -> None:
    """Each row's value becomes `bias` plus the `table` entry of each of its cells."""
    table = group.table
    for j in range(group.n_listed):
        anchor = group.anchors[j]
        if anchor == j:
            bias += _get(table, j)
        else:
            _put(table, j, _get(table, j) - _get(table, anchor))
    # Four rows take turns, so that their additions overlap. The first has the fewest entries.
    for i in range(0, group.n_rows & -4, 4):
        (p, n), (q, _) = entries_of(group, i), entries_of(group, i + 1)
        (r, _), (s, _) = entries_of(group, i + 2), entries_of(group, i + 3)
        a = b = c = d = bias
        for e in range(n):
            a, b = a + load(table, p[e], N_TRIALS), b + load(table, q[e], N_TRIALS)
            c, d = c + load(table, r[e], N_TRIALS), d + load(table, s[e], N_TRIALS)
        _put(group.values, i, a)
        _finish_row(group, i + 1, n, b)
        _finish_row(group, i + 2, n, c)
        _finish_row(group, i + 3, n, d)
    for i in range(group.n_rows & -4, group.n_rows):
        _finish_row(group, i, 0, bias)


@step
def _count_cells(group: Group, cells: I32, overall: F64) -> Any:
    """Fill `whole` and `shares`. Returns the total weight."""
    for i in range(group.n_rows):
        _put(group.values, i, _filled(1))
    size = _accumulate(group)
    for j in range(group.n_listed):
        _put(group.whole, j, at_least(_get(group.sums, j), 0) * (overall[cells[j]] > 0))
    _sum_by_column(group, group.whole)
    for j in range(group.n_listed):
        answered = at_least(_get(group.column_sums, group.anchors[j]), TINY)
        _put(group.shares, j, _get(group.whole, j) / answered)
    return size


@step
def _restart(group: Group, seed: int, first_trial: int) -> None:
    """Give the rows new random values, in this trial and the later ones."""
    for i in range(group.n_rows):
        word = mix(mix(mix(seed, i), first_trial), 0)
        for trial in range(first_trial, N_TRIALS):
            group.values[i * N_TRIALS + trial] = (shift_right(word, 8 * trial) & 255) - 127.5


@step
def _power_step(group: Group) -> None:
    """Multiply the values by the rows' matrix of similarities, with each column centered."""
    _accumulate(group)
    _sum_by_column(group, group.sums)
    norm = _filled(TINY)
    for j in range(group.n_listed):
        share, column = _get(group.shares, j), _get(group.column_sums, group.anchors[j])
        loading = (_get(group.sums, j) - share * column) / (share + RARE)
        _put(group.table, j, loading)
        _put(group.sums, j, loading * share)
        norm += where(loading < 0, _filled(0) - loading, loading) * share
    _sum_by_column(group, group.sums)
    for j in range(group.n_listed):
        centered = _get(group.table, j) - _get(group.column_sums, group.anchors[j])
        _put(group.table, j, where(_get(group.whole, j) > 0, centered / norm, _filled(0)))
    _project(group, _filled(0))


@step
def _cut_at_gaps(group: Group, size: Any) -> Any:
    """Where each trial's values are cut: at their mean, 0, or for odd trials by two-means.

    A mean can lie within a group, and in a very wide table EM never moves a row.
    """
    cut = _filled(0)
    for _ in range(N_CUT_STEPS):
        upper_size, upper, whole = _filled(0), _filled(0), _filled(0)
        for i in range(group.n_rows):
            value = _get(group.values, i)
            weight = where(value > cut, _filled(1), _filled(0)) * group.weights[i]
            upper_size += weight
            upper += weight * value
            whole += value * group.weights[i]
        lower_mean = (whole - upper) / at_least(size - upper_size, TINY)
        cut = (upper / at_least(upper_size, TINY) + lower_mean) * 0.5
    is_odd = local_f32(N_TRIALS)
    for trial in range(N_TRIALS):
        is_odd[trial] = trial & 1
    return where(load(is_odd, 0, N_TRIALS) > 0, cut, _filled(0))


@inline
def _sides(group: Group, j: int) -> tuple[Any, Any, Any, Any]:
    """A cell's weight on each side, and how much likelier it is there than in the whole."""
    whole, share = _get(group.whole, j), at_least(_get(group.shares, j), TINY)
    column = _get(group.column_sums, group.anchors[j])
    second = at_least(_get(group.sums, j), 0)
    first = at_least(whole - second, 0)
    first_lift = (first / share + STRENGTH) / (at_least(whole / share - column, 0) + STRENGTH)
    second_lift = (second / share + STRENGTH) / (at_least(column, 0) + STRENGTH)
    return first, second, first_lift, second_lift


@step
def _em_step(group: Group, size: Any) -> None:
    """From each row's share in the second side, to its log2 odds of being there."""
    second_size = _accumulate(group)
    _sum_by_column(group, group.sums)
    for j in range(group.n_listed):
        _, _, first_lift, second_lift = _sides(group, j)
        odds = log2(second_lift / first_lift)
        _put(group.table, j, where(_get(group.whole, j) > 0, odds, _filled(0)))
    _project(group, log2(at_least(second_size, TINY) / at_least(size - second_size, TINY)))


@step
def _to_shares(group: Group) -> None:
    for i in range(group.n_rows):
        odds = _get(group.values, i)
        ratio = half_to_the(at_most(where(odds < 0, _filled(0) - odds, odds), 30))
        _put(group.values, i, where(odds < 0, ratio, _filled(1)) / (ratio + 1.0))


@inline
def _times_log(count: Any, ratio: Any) -> Any:
    return count * log2(at_least(ratio, TINY))


@step
def _gains(group: Group, size: Any) -> Any:
    """Each trial's gain of log2-likelihood; or -1 if a side is no row's likelier one."""
    second_size = _accumulate(group)
    _sum_by_column(group, group.sums)
    first_size = size - second_size
    gain = _times_log(first_size, first_size / size) + _times_log(second_size, second_size / size)
    for j in range(group.n_listed):
        first, second, first_lift, second_lift = _sides(group, j)
        of_sides = _times_log(first, first_lift) + _times_log(second, second_lift)
        gain += where(_get(group.whole, j) > 0, of_sides, _filled(0))
    lowest, highest = _filled(1), _filled(0)
    for i in range(group.n_rows):
        share = _get(group.values, i)
        rest = _filled(1) - share
        gain -= (_times_log(share, share) + _times_log(rest, rest)) * group.weights[i]
        lowest, highest = lesser(share, lowest), where(share > highest, share, highest)
    return where((lowest <= 0.5) & (highest > 0.5), at_least(gain, 0), _filled(-1))


@kernel
def split(
    task: int,
    worker: int,
    rows: Differences,
    weights: F32,
    overall: F64,
    seeds: I64,
    longest: int,
    work: F32x2,
    sides: U8,
    gains: F32,
) -> None:
    """Split each piece in two. A task is a piece.

    weights: one for each row, in the order of `rows`.
    overall: for each cell, 0 if it is left out.
    seeds: one for each group.
    work: workers × N_TRIALS × (5 × the `longest` list of cells + a piece's most rows). Scratch.
    sides: one for each row of the input. Writes 0 or 1.
    gains: one for each group. Writes the gain of log2-likelihood, or -1 if it found no split.
    """
    first, start, space = rows.piece_starts[task], rows.list_starts[task], work[worker]
    n_rows, span = rows.piece_starts[task + 1] - first, longest * N_TRIALS
    group = Group(
        rows.entries, rows.row_starts[first:], n_rows, weights[first:],
        rows.anchors[start:], rows.list_sizes[task],
        space, space[span:], space[2 * span :], space[3 * span :], space[4 * span :],
        space[5 * span :],
    )  # fmt: skip
    size, seed = _count_cells(group, rows.cells[start:], overall), seeds[rows.groups[task]]
    _restart(group, seed, 0)
    for steps_left in range(N_POWER_STEPS, 0, -1):
        if steps_left < N_TRIALS - 1:  # the first two trials get all steps, and the last gets one
            _restart(group, seed, N_TRIALS - steps_left)
        _power_step(group)
    cut = _cut_at_gaps(group, size)
    for i in range(n_rows):
        _put(group.values, i, where(_get(group.values, i) > cut, _filled(1), _filled(0)))
    for _ in range(N_EM_STEPS):
        _em_step(group, size)
        _to_shares(group)
    found, best = local_f32(N_TRIALS), 0
    store(found, 0, _gains(group, size))
    for trial in range(N_TRIALS):
        best = trial if found[trial] > found[best] else best
    gains[rows.groups[task]] = found[best]
    for i in range(n_rows):
        sides[rows.order[first + i]] = group.values[i * N_TRIALS + best] > 0.5
