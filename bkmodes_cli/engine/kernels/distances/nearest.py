"""The nearest center, or the nearest two, of each row in a tile.

A forward scan keeps the best distances and records, for each center, the rows that it improved. A
row's label is the last center that did so, which a backward scan turns into label planes at a cost
of a few operations a center.
"""

from typing import Any

from ..dialect.entry import inline, step
from ..dialect.machine import lowest_bit
from ..dialect.vectors import WORDS, store
from ..dialect.views import local_i64
from ..records import I32, I64, MAX_PLANES, Plan, Ranking, U8x2
from .planes import NUMBER, blend, fill, filled, less, measure, plane, prepare, unpack


@inline
def _note_label(gray: I64, center: int, at_least: Any) -> None:
    """Counting up to `center` flips one bit of the Gray code, in rows whose label gets that far."""
    p = lowest_bit(center)
    store(gray, p * WORDS, plane(gray, p) ^ at_least)


@step
def _unpack_labels(gray: I64, k: int, labels: I32) -> None:
    n_planes = 0
    while (k - 1) >> n_planes:
        n_planes += 1
    for p in range(n_planes - 2, -1, -1):
        store(gray, p * WORDS, plane(gray, p) ^ plane(gray, p + 1))
    unpack(gray, n_planes, labels)


@step
def nearest_one(data: U8x2, start: int, plan: Plan, work: I64, labels: I32, distances: I32) -> None:
    shared, current = local_i64(NUMBER), local_i64(NUMBER)
    best, gray = local_i64(NUMBER), local_i64(NUMBER)
    k, n_planes = len(plan.terms), plan.n_planes
    improved = work[(len(plan.tests) + 1) * WORDS :]
    prepare(data, start, plan, work, shared)
    fill(best, n_planes, -1)
    for center in range(k):
        measure(plan, center, work, shared, current)
        closer = less(current, best, n_planes)
        blend(closer, current, best, n_planes)
        store(improved, center * WORDS, closer)
    fill(gray, MAX_PLANES, 0)
    seen = filled(0)
    for center in range(k - 1, 0, -1):
        seen |= plane(improved, center)
        _note_label(gray, center, seen)
    _unpack_labels(gray, k, labels)
    unpack(best, n_planes, distances)


@step
def nearest_two(data: U8x2, start: int, plan: Plan, work: I64, out: Ranking) -> None:
    """Find the two nearest centers. If there is only one, the second distance is above all."""
    shared, current = local_i64(NUMBER), local_i64(NUMBER)
    best, gray = local_i64(NUMBER), local_i64(NUMBER)
    second, second_gray = local_i64(NUMBER), local_i64(NUMBER)
    k, n_planes = len(plan.terms), plan.n_planes
    improved = work[(len(plan.tests) + 1) * WORDS :]
    prepare(data, start, plan, work, shared)
    fill(best, n_planes, -1)
    fill(second, n_planes, -1)
    for center in range(k):
        measure(plan, center, work, shared, current)
        first, placed = less(current, best, n_planes), less(current, second, n_planes)
        blend(placed, current, second, n_planes)
        blend(first, best, second, n_planes)
        blend(first, current, best, n_planes)
        store(improved, 2 * center * WORDS, first)
        store(improved, (2 * center + 1) * WORDS, placed)
    fill(gray, MAX_PLANES, 0)
    fill(second_gray, MAX_PLANES, 0)
    seen, seen_second = filled(0), filled(0)
    for center in range(k - 1, 0, -1):
        first, placed = plane(improved, 2 * center), plane(improved, 2 * center + 1)
        # The runner-up placed after the winner, or else was the best before it.
        seen_second |= (placed & ~first & ~seen) | (first & seen)
        seen |= first
        _note_label(gray, center, seen)
        _note_label(second_gray, center, seen_second)
    _unpack_labels(gray, k, out.labels[start:])
    _unpack_labels(second_gray, k, out.second_labels[start:])
    unpack(best, n_planes, out.distances[start:])
    unpack(second, n_planes, out.second_distances[start:])
