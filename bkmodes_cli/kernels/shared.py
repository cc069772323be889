"""Small steps that kernels of several folders use."""

from .dialect.entry import inline
from .dialect.machine import shift_right, times
from .records import I64, Packed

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
