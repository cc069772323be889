"""Which rows lie within a radius of which centers."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import count_bits, first_bits, lowest_bit, without_lowest_bit
from ..dialect.vectors import TILE, WORDS, store
from ..dialect.views import local_i64
from ..records import I64, I64x2, Packed, Plan
from ..shared import task_range
from .planes import NUMBER, filled, less, measure, prepare


@inline
def _weight(weights: I64, first_row: int, word: int) -> int:
    """The weight of the rows whose bits are set."""
    if not len(weights):
        return count_bits(word)
    total = 0
    while word:
        total += weights[first_row + lowest_bit(word)]
        word = without_lowest_bit(word)
    return total


@kernel
def weigh_covers(
    task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, radius: int, sums: I64x2
) -> None:
    """Weigh the rows within the radius of each center. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    radius: at most the number of columns.
    sums: workers × (2 × k). Adds for each center the weight of those rows, and then of those among
        them that no earlier center covers.
    """
    shared, current, limit = local_i64(NUMBER), local_i64(NUMBER), local_i64(NUMBER)
    within, unclaimed, own_sums = local_i64(WORDS), local_i64(WORDS), sums[worker]
    for p in range(plan.n_planes):
        store(limit, p * WORDS, filled(-((radius >> p) & 1)))
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        prepare(rows.data, tile, plan, work[worker], shared)
        store(unclaimed, 0, filled(-1))
        for center in range(len(plan.terms)):
            measure(plan, center, work[worker], shared, current)
            store(within, 0, ~less(limit, current, plan.n_planes))
            for row in range(tile, min(tile + TILE, stop), 64):
                w = (row - tile) >> 6
                covered = within[w] & first_bits(stop - row)
                own_sums[2 * center] += _weight(rows.weights, row, covered)
                own_sums[2 * center + 1] += _weight(rows.weights, row, covered & unclaimed[w])
                unclaimed[w] &= ~covered
