"""More than the nearest center: the two nearest, all of them, or the nearest so far."""

from ..dialect.entry import kernel
from ..dialect.vectors import TILE
from ..dialect.views import local_i32, local_i64
from ..records import I32, I32x2, I64x2, Packed, Plan, Ranking
from ..shared import task_range
from .nearest import nearest_one, nearest_two
from .planes import NUMBER, measure, prepare, unpack


@kernel
def assign_two(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: Ranking) -> None:
    """Each row's two nearest centers. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    out: Written.
    """
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        nearest_two(rows.data, tile, plan, work[worker], out)


@kernel
def all_distances(
    task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: I32x2
) -> None:
    """Each row's distance to each center, for a block of rows. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    out: k × padded rows. Written.
    """
    shared, current = local_i64(NUMBER), local_i64(NUMBER)
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        prepare(rows.data, tile, plan, work[worker], shared)
        for center in range(len(plan.terms)):
            measure(plan, center, work[worker], shared, current)
            unpack(current, plan.n_planes, out[center][tile:])


@kernel
def approach(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, distances: I32) -> None:
    """Lower each row's distance to that of the nearest of these centers. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    distances: padded rows. Updated.
    """
    found, unused = local_i32(TILE), local_i32(TILE)
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        nearest_one(rows.data, tile, plan, work[worker], unused, found)
        for i in range(TILE):
            distances[tile + i] = min(distances[tile + i], found[i])
