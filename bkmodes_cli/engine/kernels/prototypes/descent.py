"""A pass of the descent, which measures only the rows that might change cluster.

The root of a distance obeys the triangle inequality, so a center that has moved a little cannot
have come much nearer. A row keeps an upper bound for its own center, and a lower bound for each
group of the others, as in Yinyang k-means. A pass has three stages, each for fewer rows:

1. The bounds are loosened by how far the centers have moved.
2. Where they overlap, estimates in float32 tighten them.
3. Where they still do, the groups within reach are measured exactly.

A group is passed over only if it is certain to be farther, so the labels are those of measuring
everything, ties included.
"""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import at_least, floats, lane_min, like, square_root
from ..dialect.machine import atomic_add, count_bits, first_bits, lowest_bit, without_lowest_bit
from ..dialect.vectors import lesser, load, store, to_bits
from ..dialect.views import local_f32, local_f64, local_i64, width
from ..records import F64, I32, I64, F64x2
from .estimates import estimate_block, root_above, root_below
from .lanes import INFINITY, least_but, measure, place_of
from .members import append_rows, give, rows_of
from .records import (
    BLOCK,
    DOWN,
    GREATEST_ROOT,
    MAX_GROUPS,
    MIN_ROOT,
    STRIP,
    TASK_ROWS,
    UP,
    Blocks,
    Bounded,
    Drift,
    Groups,
    Mixed,
    RoughRows,
    Sums,
)

LANES = 32
TASK_STRIPS = TASK_ROWS // STRIP
TASK_ESTIMATES, GROUPS_ROWS = TASK_ROWS * BLOCK, TASK_ROWS * MAX_GROUPS


@inline
def _lower(distance: float) -> float:
    return min(square_root(distance) * DOWN, GREATEST_ROOT)


@inline
def _upper(distance: float) -> float:
    return square_root(distance) * UP + MIN_ROOT


@inline
def _lowered(bounds: Any, drift: Drift, group: int) -> Any:
    if drift.modes[group]:
        bounds = square_root(at_least(bounds * bounds * DOWN - drift.modes[group], 0.0))
    return at_least(bounds * DOWN - drift.means[group], 0.0)


@inline
def _blocks_of(group: int, groups: Groups) -> tuple[int, int]:
    n_blocks = (len(groups.clusters) + BLOCK - 1) // BLOCK
    return group * groups.n_blocks, min((group + 1) * groups.n_blocks, n_blocks)


@step
def _loosen(start: int, stop: int, state: Bounded, drift: Drift, doubtful: I64) -> int:
    """Widen some rows' bounds by the drift. Lists and counts the rows that are left in doubt."""
    drifts, n = local_f32(STRIP), 0
    for first in range(start, stop, STRIP):
        lowers, labels, sure = state.lowers[first // STRIP], state.labels[first:], 0
        for i in range(STRIP):
            drifts[i] = drift.own[labels[i] + 1]
        for i in range(0, STRIP, LANES):
            upper = (load(state.uppers, first + i, LANES) + load(drifts, i, LANES)) * UP
            store(state.uppers, first + i, upper)
            least = like(upper, INFINITY)
            for group in range(len(drift.means)):
                lower = _lowered(load(lowers, group * STRIP + i, LANES), drift, group)
                store(lowers, group * STRIP + i, lower)
                least = lesser(lower, least)
            sure |= to_bits(upper < least) << i
        n = append_rows(doubtful, n, first, ~sure & first_bits(stop - first))
    return n


@step
def _within_reach(state: Bounded, start: int, stop: int, group: int, chosen: I64) -> int:
    """List and count the rows that may be as near to one of a group as to their own center."""
    n = 0
    for first in range(start, stop, STRIP):
        lowers = load(state.lowers[first // STRIP], group * STRIP, STRIP)
        sure = to_bits(load(state.uppers, first, STRIP) < lowers)
        n = append_rows(chosen, n, first, ~sure & first_bits(stop - first))
    return n


@step
def _tighten(
    rows: Mixed,
    rough: RoughRows,
    chosen: I64,
    n: int,
    centers: Blocks,
    group: int,
    groups: Groups,
    state: Bounded,
    unsure: I64,
) -> None:
    """Estimate the chosen rows' distances to a group's centers, and make bounds of them.

    A row that is still in doubt gets a bit in `unsure`, which has a word for each strip.
    """
    owns, leasts, out = local_f32(TASK_ROWS), local_f32(TASK_ROWS), local_f32(TASK_ESTIMATES)
    first, stop = _blocks_of(group, groups)
    for i in range(0, n, BLOCK):
        store(owns, i, floats(INFINITY, 32, BLOCK))
        store(leasts, i, floats(INFINITY, 32, BLOCK))
    for block in range(first, stop):
        estimate_block(rows, rough, chosen, n, centers, block, out)
        for i in range(n):
            lane = groups.places[state.labels[chosen[i]]] - block * BLOCK
            if 0 <= lane < BLOCK:
                owns[i], out[i * BLOCK + lane] = out[i * BLOCK + lane], INFINITY
        vacancies = load(centers.vacant, block * BLOCK, BLOCK)
        for i in range(n):
            leasts[i] = min(leasts[i], lane_min(load(out, i * BLOCK, BLOCK) + vacancies))
    for i in range(0, n, BLOCK):
        store(leasts, i, root_below(load(leasts, i, BLOCK), rough))
        store(owns, i, root_above(load(owns, i, BLOCK), rough))
    for i in range(n):
        row, lower = chosen[i], leasts[i]
        upper = min(state.uppers[row], owns[i])
        state.lowers[row // STRIP, group * STRIP + row % STRIP] = lower
        state.uppers[row] = upper
        if not upper < lower:
            unsure[row % TASK_ROWS // STRIP] |= 1 << row % STRIP


@step
def _by_own_group(chosen: I64, n: int, groups: Groups, labels: I32, out: I64, counts: I64) -> None:
    """List the chosen rows again, TASK_ROWS apart for each group of their own centers."""
    for group in range(MAX_GROUPS):
        counts[group] = 0
    for i in range(n):
        group = groups.of_places[groups.places[labels[chosen[i]]]]
        out[group * TASK_ROWS + counts[group]] = chosen[i]
        counts[group] += 1


@inline
def _screen(
    rows: Mixed,
    rough: RoughRows,
    task: int,
    centers: Blocks,
    groups: Groups,
    drift: Drift,
    state: Bounded,
    unsure: I64,
) -> None:
    """Stages 1 and 2. A row's own group comes first, since that tightens its upper bound."""
    chosen, by_group, counts = local_i64(TASK_ROWS), local_i64(GROUPS_ROWS), local_i64(MAX_GROUPS)
    (start, stop), n_groups = rows_of(task, rows), len(drift.means)
    n = _loosen(start, stop, state, drift, chosen)
    if n_groups == 1:
        _tighten(rows, rough, chosen, n, centers, 0, groups, state, unsure)
    elif n:
        _by_own_group(chosen, n, groups, state.labels, by_group, counts)
        for group in range(n_groups):
            of_group = by_group[group * TASK_ROWS :]
            _tighten(rows, rough, of_group, counts[group], centers, group, groups, state, unsure)
        for group in range(n_groups):
            n = _within_reach(state, start, stop, group, chosen)
            _tighten(rows, rough, chosen, n, centers, group, groups, state, unsure)


@step
def _nearest(
    rows: Mixed, row: int, centers: Blocks, groups: Groups, state: Bounded, out: F64
) -> int:
    """Stage 3: find a row's cluster among the groups within its reach, and tighten its bounds."""
    lowers, upper = state.lowers[row // STRIP][row % STRIP :], state.uppers[row]
    home_group = groups.of_places[groups.places[max(state.labels[row], 0)]]
    leasts, reached, best, place = local_f64(MAX_GROUPS), 1 << home_group, INFINITY, -1
    for group in range(width(state.lowers) // STRIP):
        reached |= (not upper < lowers[group * STRIP]) << group
    left = reached
    while left:
        group = lowest_bit(left)
        first, stop = _blocks_of(group, groups)
        leasts[group] = measure(rows, row, centers, first, stop, out)
        best, left = min(best, leasts[group]), without_lowest_bit(left)
    winners = 0
    while reached:
        group = lowest_bit(reached)
        lowers[group * STRIP] = _lower(leasts[group])
        winners |= (leasts[group] == best) << group
        reached = without_lowest_bit(reached)
    while winners:
        rival = place_of(out, lowest_bit(winners) * groups.n_blocks, best)
        if place < 0 or groups.clusters[rival] < groups.clusters[place]:
            place = rival
        winners = without_lowest_bit(winners)
    first, stop = _blocks_of(groups.of_places[place], groups)
    lowers[groups.of_places[place] * STRIP] = _lower(least_but(out, first, stop, place))
    state.uppers[row] = _upper(best)
    return groups.clusters[place]


@kernel
def reassign(
    task: int,
    worker: int,
    rows: Mixed,
    rough: RoughRows,
    centers: Blocks,
    groups: Groups,
    drift: Drift,
    work: F64x2,
    state: Bounded,
    sums: Sums,
    changes: I64,
) -> None:
    """Give each row to its nearest center; the lowest index wins a tie. A task is a run of rows.

    work: workers × the centers in the blocks. Scratch.
    state, sums: Updated. The state is padded to whole strips.
    changes: Adds the rows that changed cluster, and those that were measured exactly.
    """
    unsure, n_changes, n_measured = local_i64(TASK_STRIPS), 0, 0
    start, stop = rows_of(task, rows)
    has_labels = state.labels[start] >= 0
    for strip in range(TASK_STRIPS):
        unsure[strip] = 0 if has_labels else -1
    if has_labels:
        _screen(rows, rough, task, centers, groups, drift, state, unsure)
    for first in range(start, stop, STRIP):
        left = unsure[(first - start) // STRIP] & first_bits(stop - first)
        n_measured += count_bits(left)
        while left:
            row, left = first + lowest_bit(left), without_lowest_bit(left)
            nearest = _nearest(rows, row, centers, groups, state, work[worker])
            n_changes += give(rows, row, nearest, state.labels, sums, worker)
    atomic_add(changes, 0, n_changes)
    atomic_add(changes, 1, n_measured)
