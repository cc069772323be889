"""From count tables to modes. A table has a cell for each category of each column."""

from ..dialect.entry import inline, kernel, step
from ..dialect.views import copy, width
from ..records import I64, N_CLUSTERS, U8, Cells, Clusters, I64x2, Splits, U8x2


@kernel
def fold_copies(task: int, worker: int, copies: I64x2, task_cells: int) -> None:
    """Move all counts into the first copy. A task is `task_cells` cells.

    copies: copies × cells. Updated.
    """
    start, stop = task * task_cells, min((task + 1) * task_cells, width(copies))
    total = copies[0]
    for other in range(1, len(copies)):
        part = copies[other]
        for cell in range(start, stop):
            total[cell] += part[cell]
            part[cell] = 0


@inline
def _count(table: I64, less: I64, cell: int) -> int:
    return table[cell] - less[cell] if len(less) else table[cell]


@inline
def _size(table: I64, less: I64, cells: Cells) -> int:
    size = 0
    for cell in range(cells.offsets[1]):
        size += _count(table, less, cell)
    return size


@inline
def _move_to_mode(table: I64, less: I64, cells: Cells, center: U8, is_guess: int) -> int:
    """Make `center` the mode of a table, less another if given. Returns whether it has changed.

    A guessed code that most rows have is kept without a look at the others.
    """
    half, changes = _size(table, less, cells) >> 1, 0
    for c in range(len(center)):
        first, old = cells.offsets[c], center[c]
        if is_guess and _count(table, less, first + old) | cells.masks[first + old] > half:
            continue
        best = 0
        for code in range(cells.offsets[c + 1] - first):
            count = _count(table, less, first + code) | cells.masks[first + code]  # -1 never wins
            best = max(best, (count << 8) + (255 - code))  # the count decides, then the lower code
        center[c] = ~best  # only the low byte is stored: the code
        changes |= old ^ center[c]
    return changes != 0


@step
def _measure(table: I64, cells: Cells, center: U8, sums: I64) -> None:
    """Write a table's size, and its distances to a center, with masked cells as matches."""
    size, matches = _size(table, table[len(table) :], cells), 0
    for c in range(len(center)):
        matches += table[cells.offsets[c] + center[c]]
    for i in range(len(cells.masked)):
        matches += table[cells.masked[i]]
    sums[0], sums[1] = size, size * len(center) - matches


@kernel
def find_modes(
    task: int,
    worker: int,
    tables: I64x2,
    cells: Cells,
    task_tables: int,
    are_guessed: int,
    modes: U8x2,
    sums: I64x2,
) -> None:
    """Each table's mode; on a tie, the lowest code. A task is `task_tables` tables.

    tables: tables × cells.
    modes: tables × columns. Written. If `are_guessed`, it holds centers that may be near them.
    sums: tables × 2. Writes the size and the cost.
    """
    for t in range(task * task_tables, min((task + 1) * task_tables, len(tables))):
        table = tables[t]
        _move_to_mode(table, table[len(table) :], cells, modes[t], are_guessed)
        _measure(table, cells, modes[t], sums[t])


@kernel
def find_costs(
    task: int,
    worker: int,
    tables: I64x2,
    cells: Cells,
    task_tables: int,
    centers: U8x2,
    sums: I64x2,
) -> None:
    """Each table's distances to its center. A task is `task_tables` tables.

    tables: tables × cells.
    centers: tables × columns.
    sums: tables × 2. Writes the size and the cost.
    """
    for t in range(task * task_tables, min((task + 1) * task_tables, len(tables))):
        _measure(tables[t], cells, centers[t], sums[t])


@kernel
def find_side_modes(
    task: int, worker: int, clusters: Clusters, splits: Splits, cells: Cells, task_tables: int
) -> None:
    """Move the changing clusters' centers to their sides' modes. A task is `task_tables` clusters.

    splits: Updates `centers`, `measured` and `changing`.
    """
    centers, stop = splits.centers, min((task + 1) * task_tables, splits.sizes[N_CLUSTERS])
    for cluster in range(task * task_tables, stop):
        if not splits.changing[cluster]:
            continue
        for center in range(2 * cluster, 2 * cluster + 2):
            copy(splits.measured[center], centers[center], width(centers))
        slots = splits.slots[cluster]
        whole, second = clusters.tables[slots[0]], clusters.tables[slots[1]]
        has_changed = _move_to_mode(whole, second, cells, centers[2 * cluster], 1)
        nothing = second[len(second) :]
        has_changed |= _move_to_mode(second, nothing, cells, centers[2 * cluster + 1], 1)
        splits.changing[cluster] = has_changed


@kernel
def keep_sides(
    task: int,
    worker: int,
    clusters: Clusters,
    splits: Splits,
    cells: Cells,
    task_tables: int,
    sums: I64x2,
) -> None:
    """Make each settled D1 and D2 a cluster. A task is `task_tables` clusters of the wave.

    clusters: Updates `tables`, and writes `modes`.
    sums: (2 × clusters) × 2. Writes each side's size and cost.
    """
    stop = min((task + 1) * task_tables, splits.sizes[N_CLUSTERS])
    for cluster in range(task * task_tables, stop):
        slots = splits.slots[cluster]
        whole, second = clusters.tables[slots[0]], clusters.tables[slots[1]]
        for cell in range(len(whole)):
            whole[cell] -= second[cell]
        for side in range(2):
            mode = splits.centers[2 * cluster + side]
            copy(clusters.modes[slots[side]], mode, len(mode))
            _measure(clusters.tables[slots[side]], cells, mode, sums[2 * cluster + side])
