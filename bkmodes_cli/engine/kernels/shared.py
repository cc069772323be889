"""Small steps that kernels of several folders use."""

from typing import Any

from .dialect.entry import inline
from .dialect.machine import atomic_add, shift_right, times
from .dialect.vectors import load, store
from .dialect.views import flat, width
from .records import I32, I64, Packed, U8x2

MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64


@inline
def mix(state: int, word: int) -> int:
    """Hash one more word into `state`. Every hash here is made of this step."""
    product = times(state ^ word, MULTIPLIER)
    return product ^ shift_right(product, 32)


@inline
def task_range(rows: Packed, task: int) -> tuple[int, int]:
    """Where a task's run of rows starts and stops."""
    return task * rows.task_rows, min((task + 1) * rows.task_rows, rows.n_rows)


@inline
def weight_of(weights: I64, row: int) -> int:
    """A row's weight. An empty array means that every row counts once."""
    return weights[row] if len(weights) else 1


@inline
def entries_of(rows: Any, row: int) -> tuple[I32, int]:
    """Where a sparse row's entries begin, and their number. `rows` has them at `row_starts`."""
    first = rows.row_starts[row]
    return rows.entries[first:], rows.row_starts[row + 1] - first


@inline
def add_count(table: I64, cell: int, count: int, is_shared: int) -> None:
    """Add to a table that other workers may be adding to."""
    if not is_shared:
        table[cell] += count
    elif count:
        atomic_add(table, cell, count)


@inline
def add_vector(array: Any, place: int, vector: Any) -> None:
    """Add a vector to the items from `place` on."""
    store(array, place, load(array, place, vector) + vector)


@inline
def gather(data: U8x2, start: int, listed: I32, n: int, out: U8x2) -> None:
    """Copy the first packed bytes of rows start + listed[:n], as many as `out` has room for.

    Four bytes at a time share the cost of reading the list, and wait for memory together.
    """
    n_bytes, gap = min(len(data), len(out)), width(out)
    for b in range(0, n_bytes & -4, 4):
        p, q, r, s = data[b][start:], data[b + 1][start:], data[b + 2][start:], data[b + 3][start:]
        target = flat(out[b:])
        for e in range(n):
            i = listed[e]
            target[e], target[gap + e] = p[i], q[i]
            target[2 * gap + e], target[3 * gap + e] = r[i], s[i]
    for b in range(n_bytes & -4, n_bytes):
        source, target = data[b][start:], out[b]
        for e in range(n):
            target[e] = source[listed[e]]
