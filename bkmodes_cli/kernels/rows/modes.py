"""From count tables to modes. A table has a cell for each category of each column."""

from ..dialect.entry import inline, kernel
from ..dialect.views import copy, flat, width
from ..records import I32, I64x2, Splits, U8x2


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
def _better(best: int, count: int, cell: int) -> int:
    """A running maximum of (count, 255 - code) that starts afresh with each column.

    `cell` is its column << 8 | its code. One flat loop has no branch to mispredict.
    """
    code = cell & 255
    carried = best & (-code >> 63)  # the shift gives all ones, except at a column's first code
    contender = (count << 8) + (255 - code)  # the count decides, and then the lower code
    return max(carried, contender)


@kernel
def find_modes(
    task: int,
    worker: int,
    tables: I64x2,
    cells: I32,
    task_tables: int,
    work: I64x2,
    modes: U8x2,
    sums: I64x2,
) -> None:
    """Each table's mode; on a tie, the lowest code. A task is `task_tables` tables.

    tables: tables × cells.
    cells: of each cell, its column << 8 | its code.
    work: workers × at least columns. Scratch.
    modes: tables × columns. Written.
    sums: tables × 2. Writes the size and the cost.
    """
    winners = work[worker]
    for t in range(task * task_tables, min((task + 1) * task_tables, len(tables))):
        table = tables[t]
        best = size = matches = 0
        for i in range(len(cells)):
            best = _better(best, table[i], cells[i])
            winners[cells[i] >> 8] = best
        for i in range(len(cells)):
            if cells[i] >> 8:
                break
            size += table[i]
        for c in range(width(modes)):
            modes[t, c] = ~winners[c]  # only the low byte is stored: the code
            matches += winners[c] >> 8
        sums[t, 0], sums[t, 1] = size, size * width(modes) - matches


@kernel
def find_side_modes(task: int, worker: int, splits: Splits, task_tables: int) -> None:
    """Move the changing clusters' centers to their sides' modes. A task is `task_tables` clusters.

    splits: Updates `centers`, `measured` and `changing`.
    """
    cells, centers, measured = splits.cells, splits.centers, splits.measured
    for cluster in range(task * task_tables, min((task + 1) * task_tables, len(splits.changing))):
        if not splits.changing[cluster]:
            continue
        whole, second = splits.wholes[cluster], splits.seconds[cluster]
        new, old = flat(centers[2 * cluster :]), flat(measured[2 * cluster :])
        copy(old, new, 2 * width(centers))
        first_mode, second_mode = centers[2 * cluster], centers[2 * cluster + 1]
        a = b = differences = 0
        for i in range(len(cells)):
            cell, count, masked = cells[i], second[i], splits.masks[i]  # a count of -1 never wins
            a, b = _better(a, (whole[i] - count) | masked, cell), _better(b, count | masked, cell)
            first_mode[cell >> 8], second_mode[cell >> 8] = ~a, ~b
        for c in range(2 * width(centers)):
            differences |= old[c] ^ new[c]
        splits.changing[cluster] = differences != 0
