"""Assignment passes."""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import atomic_add
from ..dialect.vectors import TILE
from ..dialect.views import local_i32, local_i64, reshape
from ..records import I32, I64, TASK_ROWS, U8, Counts, Fields, I64x2, Packed, Plan, Ranking, U8x2
from ..shared import add_count, gather, task_range, weight_of
from .nearest import nearest_one

TALLY_ROWS = 512  # whose lists, and the table cells that they touch, fit the first cache
TALLY_WORDS = 3 * TALLY_ROWS  # a row's weight, and where its new and old tables start


@kernel
def assign(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: Ranking) -> None:
    """Each row's nearest center. A task is a run of rows.

    work: workers × words, from `layout.work_space`. Scratch.
    out: Writes `labels` and `distances`.
    """
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        nearest_one(rows.data, tile, plan, work[worker], out.labels[tile:], out.distances[tile:])


@inline
def _tally_column(
    packed: U8, fields: Fields, c: int, listed: I32, changes: I64x2, n: int, table: I64, atomic: int
) -> None:
    cells, shift, mask = table[fields.offsets[c] :], fields.shift[c], fields.mask[c]
    for e in range(n):
        code, weight = (packed[listed[e]] >> shift) & mask, changes[e, 0]
        add_count(cells, changes[e, 1] + code, weight, atomic)
        if changes[e, 2] >= 0:
            add_count(cells, changes[e, 2] + code, -weight, atomic)


@step
def _tally(
    rows: Packed, start: int, moved: I32, before: I32, after: I32, n: int, table: I64, atomic: int
) -> None:
    """Add rows start + moved[:n] to the tables `after`, and take them from any `before`."""
    fields, changes = rows.fields, reshape(local_i64(TALLY_WORDS), 3)
    n_cells = fields.offsets[len(fields.byte)]
    for first in range(0, n, TALLY_ROWS):
        listed, size = moved[first:], min(TALLY_ROWS, n - first)
        for e in range(size):
            changes[e, 0] = weight_of(rows.weights, start + listed[e])
            changes[e, 1] = after[first + e] * n_cells
            changes[e, 2] = before[first + e] * n_cells if len(before) else -1
        for position in range(len(fields.byte)):
            c = fields.by_byte[position]
            packed = rows.data[fields.byte[c]][start:]
            if atomic:
                _tally_column(packed, fields, c, listed, changes, size, table, 1)
            else:
                _tally_column(packed, fields, c, listed, changes, size, table, 0)


@step
def _gather(data: U8x2, start: int, chosen: I32, n: int, tile: U8) -> None:
    gather(data, start, chosen, n, reshape(tile, TILE))


@step
def _list_exposed(state: Ranking, start: int, n_rows: int, gaps: I32, listed: I32) -> int:
    """List the rows that a moved center may take; or all, if gathering those would not pay.

    By the triangle inequality, a row stays if it is less than half its center's gap away from it.
    """
    labels, distances, n = state.labels[start:], state.distances[start:], 0
    for i in range(n_rows if len(gaps) else 0):
        listed[n] = i
        n += 2 * distances[i] >= gaps[labels[i]]
    if len(gaps) and 3 * n < 2 * n_rows:
        return n
    for i in range(n_rows):
        listed[i] = i
    return n_rows


@kernel
def reassign(
    task: int,
    worker: int,
    rows: Packed,
    moved_plan: Plan,
    moved_ids: I32,
    has_moved: U8,
    gaps: I32,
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
    gaps: each center's distance to the nearest moved one, or empty.
    work: workers × words, from `layout.work_space`. Scratch.
    tiles: workers × (packed bytes × TILE). Scratch.
    state: Updates `labels` and `distances`.
    counts: k tables. Updated.
    changes: one number. Adds the rows that changed cluster.
    """
    nearest, distances, places = local_i32(TILE), local_i32(TILE), local_i32(TILE)
    exposed, strays = local_i32(TASK_ROWS), local_i32(TASK_ROWS)
    affected, before, after = local_i32(TASK_ROWS), local_i32(TASK_ROWS), local_i32(TASK_ROWS)
    start, stop = task_range(rows, task)
    labels, own_distances = state.labels[start:], state.distances[start:]
    tile = reshape(tiles[worker], TILE)
    n_exposed = _list_exposed(state, start, stop - start, gaps, exposed)
    n_affected = n_strays = 0
    for first in range(0, n_exposed, TILE):
        batch, size = exposed[first:], min(TILE, n_exposed - first)
        data, at = rows.data, start + first
        if n_exposed < stop - start:
            _gather(rows.data, start, batch, size, tiles[worker])
            data, at = tile, 0
        nearest_one(data, at, moved_plan, work[worker], nearest, distances)
        n = 0
        for i in range(size):
            places[n] = i
            n += (distances[i] <= own_distances[batch[i]]) | has_moved[labels[batch[i]]]
        for e in range(n):
            i = places[e]
            row, label = batch[i], labels[batch[i]]
            old = (own_distances[row] << 32) + label
            new = (distances[i] << 32) + moved_ids[nearest[i]]
            labels[row] = min(old, new)  # only the low half is stored
            own_distances[row] = min(old, new) >> 32
            affected[n_affected + e], before[n_affected + e], strays[n_strays] = row, label, row
            n_strays += has_moved[label] & (new > old)
        n_affected += n

    for first in range(0, n_strays, TILE):
        batch, size = strays[first:], min(TILE, n_strays - first)
        _gather(rows.data, start, batch, size, tiles[worker])
        nearest_one(tile, 0, full_plan, work[worker], nearest, distances)
        for i in range(size):
            labels[batch[i]], own_distances[batch[i]] = nearest[i], distances[i]

    n = 0
    for e in range(n_affected):
        row, old = affected[e], before[e]
        affected[n], before[n], after[n] = row, old, labels[row]
        n += old != labels[row]
    if n:
        table = counts.copies[0 if counts.atomic else worker]
        _tally(rows, start, affected, before, after, n, table, counts.atomic)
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
    no_labels = labels[len(labels) :]
    _tally(rows, start, listed, no_labels, labels[start:], stop - start, table, counts.atomic)
