"""Assignment passes, and the count tables and modes that follow from them.

A count table has one cell for each category of each column (see `Fields.offsets`).
"""

from .dialect.entry import inline, kernel, step
from .dialect.machine import atomic_add
from .dialect.vectors import TILE
from .dialect.views import local_i32, local_i64, reshape, width
from .nearest import nearest_one, nearest_two
from .planes import NUMBER, measure, prepare, unpack
from .records import I32, I64, TASK_ROWS, U8, Counts, I32x2, I64x2, Packed, Plan, Ranking, U8x2


@inline
def task_range(rows: Packed, task: int) -> tuple[int, int]:
    return task * rows.task_rows, min((task + 1) * rows.task_rows, rows.n_rows)


@kernel
def assign(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: Ranking) -> None:
    """Each row's nearest center; the second too, unless those arrays are empty."""
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        if len(out.second_labels):
            nearest_two(rows.data, tile, plan, work[worker], out)
        else:
            nearest_one(
                rows.data, tile, plan, work[worker], out.labels[tile:], out.distances[tile:]
            )


@kernel
def all_distances(
    task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, out: I32x2
) -> None:
    """out[center, row], for callers that ask for exactly that, a block of rows at a time."""
    shared, current = local_i64(NUMBER), local_i64(NUMBER)
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        prepare(rows.data, tile, plan, work[worker], shared)
        for center in range(len(plan.terms)):
            measure(plan, center, work[worker], shared, current)
            unpack(current, plan.n_planes, out[center][tile:])


@kernel
def approach(task: int, worker: int, rows: Packed, plan: Plan, work: I64x2, distances: I32) -> None:
    """Lower each row's distance to that of the nearest of these centers."""
    found, unused = local_i32(TILE), local_i32(TILE)
    start, stop = task_range(rows, task)
    for tile in range(start, stop, TILE):
        nearest_one(rows.data, tile, plan, work[worker], unused, found)
        for i in range(TILE):
            distances[tile + i] = min(distances[tile + i], found[i])


@step
def _tally(
    rows: Packed, start: int, moved: I32, clusters: I32, n: int, sign: int, table: I64, atomic: int
) -> None:
    """Add rows start + moved[:n] to the tables of their clusters, a column at a time."""
    fields = rows.fields
    n_cells = fields.offsets[len(fields.byte)]
    for c in range(len(fields.byte)):
        packed, cells = rows.data[fields.byte[c]][start:], table[fields.offsets[c] :]
        shift, mask = fields.shift[c], fields.mask[c]
        if atomic or len(rows.weights):
            for e in range(n):
                cell = clusters[e] * n_cells + ((packed[moved[e]] >> shift) & mask)
                weight = sign * rows.weights[start + moved[e]] if len(rows.weights) else sign
                if atomic:
                    atomic_add(cells, cell, weight)
                else:
                    cells[cell] += weight
        else:
            for e in range(n):
                cells[clusters[e] * n_cells + ((packed[moved[e]] >> shift) & mask)] += sign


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
    then does it need all centers. Before the first pass labels are -1 and distances FAR.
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
            state.labels[row] = min(old, new)
            state.distances[row] = min(old, new) >> 32
            chosen[n] = row - start
            n += has_moved[max(label, 0)] & (new > old)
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
        if before[0] >= 0:
            _tally(rows, start, chosen, before, n, -1, table, counts.atomic)
        atomic_add(changes, 0, n)


@kernel
def fold_copies(task: int, worker: int, copies: I64x2, task_cells: int) -> None:
    """Move all counts into the first copy."""
    start, stop = task * task_cells, min((task + 1) * task_cells, width(copies))
    total = copies[0]
    for copy in range(1, len(copies)):
        part = copies[copy]
        for cell in range(start, stop):
            total[cell] += part[cell]
            part[cell] = 0


@kernel
def find_modes(
    task: int, worker: int, tables: I64x2, offsets: I32, task_tables: int, modes: U8x2, sums: I64x2
) -> None:
    """Each table's mode (on a tie, the lowest code), and in `sums` its size and its cost."""
    n_columns = width(modes)
    for t in range(task * task_tables, min((task + 1) * task_tables, len(tables))):
        table = tables[t]
        size = matches = 0
        for cell in range(offsets[1]):
            size += table[cell]
        for c in range(n_columns):
            most = mode = -1
            for cell in range(offsets[c], offsets[c + 1]):
                mode = cell if table[cell] > most else mode
                most = max(most, table[cell])
            modes[t, c] = mode - offsets[c]
            matches += most
        sums[t, 0] = size
        sums[t, 1] = size * n_columns - matches
