"""What would happen if centers were added, moved or exchanged.

Each kernel finds by bit-sliced comparison the few rows that a center affects, and visits those.
"""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import (
    atomic_add,
    first_bits,
    lowest_bit,
    without_lowest_bit,
)
from ..dialect.vectors import TILE, WORDS, load, store, to_bits
from ..dialect.views import local_i32, local_i64
from ..records import I32, I64, TASK_ROWS, Counts, I64x2, Packed, Plan, Ranking
from ..shared import add_count, task_range, weight_of
from .planes import NUMBER, blend, fill, filled, less, measure, plane, prepare


@step
def _to_planes(numbers: I32, n_planes: int, planes: I64) -> None:
    for word in range(WORDS):
        values = load(numbers, word * 64, 64)
        for p in range(n_planes):
            planes[p * WORDS + word] = to_bits((values & (1 << p)) != 0)


@inline
def _number(planes: I64, n_planes: int, row: int) -> int:
    number = 0
    for p in range(n_planes):
        number |= ((planes[p * WORDS + (row >> 6)] >> (row & 63)) & 1) << p
    return number


@step
def _list_bits(words: I64, n_rows: int, listed: I32) -> int:
    n = 0
    for first in range(0, n_rows, 64):
        word = words[first >> 6] & first_bits(n_rows - first)
        while word:
            listed[n] = first + lowest_bit(word)
            word, n = without_lowest_bit(word), n + 1
    return n


@inline
def _list_rows(mask: Any, n_rows: int, listed: I32) -> int:
    words = local_i64(WORDS)
    store(words, 0, mask)
    return _list_bits(words, min(n_rows, TILE), listed)


@step
def _count(rows: Packed, start: int, listed: I32, n: int, table: I64, atomic: int) -> None:
    if n == 0:
        return
    fields, weights = rows.fields, local_i64(TASK_ROWS)
    for e in range(n):
        weights[e] = weight_of(rows.weights, start + listed[e])
    for position in range(len(fields.byte)):
        c = fields.by_byte[position]
        packed, cells = rows.data[fields.byte[c]][start:], table[fields.offsets[c] :]
        shift, mask = fields.shift[c], fields.mask[c]
        if atomic:
            for e in range(n):
                atomic_add(cells, (packed[listed[e]] >> shift) & mask, weights[e])
        else:
            for e in range(n):
                cells[(packed[listed[e]] >> shift) & mask] += weights[e]


@kernel
def count_claims(
    task: int,
    worker: int,
    rows: Packed,
    plan: Plan,
    work: I64x2,
    nearest: I32,
    bounds: I32,
    counts: Counts,
) -> None:
    """Count the rows that each center would win, and those that it would tie for.

    A task is a run of rows. They are all marked first, so that each table is visited once.

    work: workers × words, from `layout.work_space`. Scratch.
    bounds: padded rows. A center wins a row if it is closer than this.
    nearest: padded rows. Otherwise it ties if it is no farther than this.
    counts: each center's table of rows won, then each one's of ties. Added to.
    """
    shared, current = local_i64(NUMBER), local_i64(NUMBER)
    near, bound, listed = local_i64(NUMBER), local_i64(NUMBER), local_i32(TASK_ROWS)
    start, n_planes = task * rows.task_rows, plan.n_planes
    size, task_words = min(rows.task_rows, rows.n_rows - start), rows.task_rows >> 6
    marks = work[worker][(len(plan.tests) + 1) * WORDS :]
    for tile in range(0, size, TILE):
        prepare(rows.data, start + tile, plan, work[worker], shared)
        _to_planes(nearest[start + tile :], n_planes, near)
        _to_planes(bounds[start + tile :], n_planes, bound)
        for center in range(len(plan.terms)):
            measure(plan, center, work[worker], shared, current)
            won, at = less(current, bound, n_planes), center * task_words + (tile >> 6)
            store(marks, at, won)
            store(marks, at + len(plan.terms) * task_words, ~(won | less(near, current, n_planes)))
    tables = counts.copies[0 if counts.atomic else worker]
    n_cells = rows.fields.offsets[len(rows.fields.byte)]
    for t in range(2 * len(plan.terms)):
        n = _list_bits(marks[t * task_words :], size, listed)
        _count(rows, start, listed, n, tables[t * n_cells :], counts.atomic)


@kernel
def gains_and_losses(
    task: int,
    worker: int,
    rows: Packed,
    plan: Plan,
    work: I64x2,
    state: Ranking,
    k: int,
    counts: Counts,
) -> None:
    """Find what adding each of the plan's centers would gain, and removing each of the k lose.

    A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    state: each row's two nearest of the k centers.
    counts: (candidates + 1) × (k + 1). Added to. The last row has the loss if each center is
        removed. A candidate's has how much of each loss it would make good, and then what it
        gains by being added.
    """
    shared, current, second = local_i64(NUMBER), local_i64(NUMBER), local_i64(NUMBER)
    listed, n_planes, atomic = local_i32(TILE), plan.n_planes, counts.atomic
    sums = counts.copies[0 if atomic else worker]
    start, stop = task_range(rows, task)
    for row in range(start, stop):
        loss = (state.second_distances[row] - state.distances[row]) * weight_of(rows.weights, row)
        add_count(sums, len(plan.terms) * (k + 1) + state.labels[row], loss, atomic)
    for tile in range(start, stop, TILE):
        prepare(rows.data, tile, plan, work[worker], shared)
        _to_planes(state.second_distances[tile:], n_planes, second)
        for candidate in range(len(plan.terms)):
            measure(plan, candidate, work[worker], shared, current)
            made_good, gain = sums[candidate * (k + 1) :], 0
            for e in range(_list_rows(less(current, second, n_planes), stop - tile, listed)):
                row, distance = tile + listed[e], _number(current, n_planes, listed[e])
                nearest, weight = state.distances[row], weight_of(rows.weights, row)
                gain += max(nearest - distance, 0) * weight
                saved = state.second_distances[row] - max(nearest, distance)
                add_count(made_good, state.labels[row], saved * weight, atomic)
            add_count(made_good, k, gain, atomic)


@step
def _lower(plan: Plan, center: int, bitmaps: I64, shared: I64, best: I64) -> None:
    current = local_i64(NUMBER)
    measure(plan, center, bitmaps, shared, current)
    blend(less(current, best, plan.n_planes), current, best, plan.n_planes)


@kernel
def exact_changes(
    task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, n_moves: int, changes: I64x2
) -> None:
    """The exact change of cost by each of a sequence of exchanges, given all before it.

    After t moves a row's distance is the least over the first t centers that come and all from the
    t-th that goes. A task is a run of rows.

    plan: the n_moves centers that come, then those that go, then those that stay.
    work: workers × words, from `layout.work_space`. Scratch.
    changes: workers × at least n_moves. Added to.
    """
    shared, added = local_i64(NUMBER), local_i64(NUMBER)
    best, listed, n_planes = local_i64(NUMBER), local_i32(TILE), plan.n_planes
    size, bitmaps = n_planes * WORDS, work[worker]
    states = bitmaps[(len(plan.tests) + 1) * WORDS :]
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        prepare(rows.data, tile, plan, bitmaps, shared)
        fill(best, n_planes, -1)
        for center in range(2 * n_moves, len(plan.terms)):
            _lower(plan, center, bitmaps, shared, best)
        for t in range(n_moves, -1, -1):
            if t < n_moves:
                _lower(plan, n_moves + t, bitmaps, shared, best)
            blend(filled(-1), best, states[t * size :], n_planes)
        fill(added, n_planes, -1)
        for t in range(n_moves):
            before, after = states[t * size :], states[(t + 1) * size :]
            _lower(plan, t, bitmaps, shared, added)
            blend(less(added, after, n_planes), added, after, n_planes)
            differs, change = filled(0), 0
            for p in range(n_planes):
                differs |= plane(before, p) ^ plane(after, p)
            for e in range(_list_rows(differs, stop - tile, listed)):
                i = listed[e]
                step_size = _number(after, n_planes, i) - _number(before, n_planes, i)
                change += step_size * weight_of(rows.weights, tile + i)
            changes[worker, t] += change
