"""Assignment passes."""

from ..dialect.entry import kernel, step
from ..dialect.machine import atomic_add
from ..dialect.vectors import TILE
from ..dialect.views import local_i32, local_i64, reshape
from ..records import I32, I64, TASK_ROWS, U8, Counts, I64x2, Packed, Plan, Ranking, U8x2
from ..shared import task_range
from .nearest import nearest_one

TALLY_ROWS = 512  # whose lists, and the table cells that they touch, fit the first cache


@kernel
def assign(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: Ranking) -> None:
    """Each row's nearest center. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    out: Writes `labels` and `distances`.
    """
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        nearest_one(rows.data, tile, plan, work[worker], out.labels[tile:], out.distances[tile:])


@step
def _tally(
    rows: Packed, start: int, moved: I32, clusters: I32, n: int, sign: int, table: I64, atomic: int
) -> None:
    """Add rows start + moved[:n] to the tables of their clusters, a column at a time."""
    fields, places, weights = rows.fields, local_i64(TALLY_ROWS), local_i64(TALLY_ROWS)
    for first in range(0, n, TALLY_ROWS):
        listed, size = moved[first:], min(TALLY_ROWS, n - first)
        for e in range(size):
            places[e] = clusters[first + e] * fields.offsets[len(fields.byte)]
            weights[e] = sign * rows.weights[start + listed[e]] if len(rows.weights) else sign
        for position in range(len(fields.byte)):
            c = fields.by_byte[position]
            packed, cells = rows.data[fields.byte[c]][start:], table[fields.offsets[c] :]
            shift, mask = fields.shift[c], fields.mask[c]
            if atomic:
                for e in range(size):
                    atomic_add(cells, places[e] + ((packed[listed[e]] >> shift) & mask), weights[e])
            else:
                for e in range(size):
                    cells[places[e] + ((packed[listed[e]] >> shift) & mask)] += weights[e]


@step
def _search_all(
    data: U8x2, start: int, chosen: I32, n: int, plan: Plan, work: I64, tile: U8x2, out: Ranking
) -> None:
    """Gather rows start + chosen[:n] into tiles and compare them with every center."""
    labels, distances = local_i32(TILE), local_i32(TILE)
    for first in range(0, n, TILE):
        batch, size = chosen[first:], min(TILE, n - first)
        for b in range(len(data)):
            source, target = data[b][start:], tile[b]
            for i in range(size):
                target[i] = source[batch[i]]
        nearest_one(tile, 0, plan, work, labels, distances)
        for i in range(size):
            out.labels[start + batch[i]] = labels[i]
            out.distances[start + batch[i]] = distances[i]


@kernel
def reassign(
    task: int,
    worker: int,
    rows: Packed,
    moved_plan: Plan,
    moved_ids: I32,
    has_moved: U8,
    full_plan: Plan,
    work: I64x2,
    tiles: U8x2,
    state: Ranking,
    counts: Counts,
    changes: I64,
) -> None:
    """Bring labels, distances and counts up to date after some centers have moved.

    No center that stayed can beat a row's old (distance, label). So the best moved center wins if
    it is at least as good as that. If not, the row stays, unless its own center moved away: only
    then does it need all centers. A task is a run of rows.

    moved_plan, moved_ids: the centers that moved, and the cluster of each.
    has_moved: k flags.
    work: workers × words, from `layout.work_space`. Scratch.
    tiles: workers × (packed bytes × TILE). Scratch.
    state: Updates `labels` and `distances`.
    counts: k tables. Updated.
    changes: one number. Adds the rows that changed cluster.
    """
    labels, distances = local_i32(TILE), local_i32(TILE)
    before, chosen, after = local_i32(TASK_ROWS), local_i32(TASK_ROWS), local_i32(TASK_ROWS)
    start, stop = task_range(rows, task)
    n = 0
    for tile in range(start, stop, TILE):
        nearest_one(rows.data, tile, moved_plan, work[worker], labels, distances)
        for i in range(min(TILE, stop - tile)):
            row = tile + i
            label = state.labels[row]
            old = (state.distances[row] << 32) + label
            new = (distances[i] << 32) + moved_ids[labels[i]]
            before[row - start] = label
            state.labels[row] = min(old, new)  # only the low half is stored
            state.distances[row] = min(old, new) >> 32
            chosen[n] = row - start
            n += has_moved[label] & (new > old)
    _search_all(
        rows.data, start, chosen, n, full_plan, work[worker], reshape(tiles[worker], TILE), state
    )

    n = 0
    for i in range(stop - start):
        old, new = before[i], state.labels[start + i]
        chosen[n], before[n], after[n] = i, old, new
        n += old != new
    if n:
        table = counts.copies[0 if counts.atomic else worker]
        _tally(rows, start, chosen, after, n, 1, table, counts.atomic)
        _tally(rows, start, chosen, before, n, -1, table, counts.atomic)
        atomic_add(changes, 0, n)


@kernel
def tally_all(task: int, worker: int, rows: Packed, labels: I32, counts: Counts) -> None:
    """Count rows by label, where each table gets only a few. A task is a run of rows.

    labels: one for each row.
    counts: k tables. Added to.
    """
    listed = local_i32(TASK_ROWS)
    start, stop = task_range(rows, task)
    for i in range(stop - start):
        listed[i] = i
    table = counts.copies[0 if counts.atomic else worker]
    _tally(rows, start, listed, labels[start:], stop - start, 1, table, counts.atomic)
