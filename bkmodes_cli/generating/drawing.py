"""What the generators share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, n_blocks
from bkmodes_cli.randomness import Random

BLOCK_CELLS = 1 << 23
STEPS = 1 << 16  # resolution of the probabilities of values and of noise

Blocks = Iterator[tuple[Codes, Int64s | None]]  # values, and each row's true cluster


class Groups(NamedTuple):
    """Their sizes fall in even steps, from the first to the last."""

    n_rows: int
    k: int
    size_ratio: float  # of the largest to the smallest

    def of(self, rows: Int64s, random: Random) -> Int64s:
        steps_up = np.arange(self.k - 1, -1, -1) / max(1, self.k - 1)
        ends = np.cumsum(1 + (self.size_ratio - 1) * steps_up)
        lots = (random.branch("groups").words_at(rows) >> np.uint64(32)).astype(np.int64)
        return np.searchsorted(np.rint(ends / ends[-1] * 2**32), lots, side="right")


def row_blocks(n_rows: int, n_columns: int) -> Iterator[Int64s]:
    size = n_blocks(BLOCK_CELLS, n_columns)
    return (np.arange(start, min(start + size, n_rows)) for start in range(0, n_rows, size))


def zipf_bounds(n: int, skew: float, steps: int) -> Int64s:
    """Of `steps` equally likely numbers, item i gets those from bound i - 1 up to bound i."""
    weights = np.cumsum(np.arange(1.0, n + 1) ** -skew)
    return np.rint(weights / weights[-1] * (steps - n)).astype(np.int64) + np.arange(1, n + 1)


def shorts(random: Random, rows: Int64s, n: int) -> Any:
    """n 16-bit numbers for each of these rows."""
    n_words = n_blocks(n, 4)
    words = random.words_at(rows[:, None] * n_words + np.arange(n_words))
    return words.astype("<u8", copy=False).view("<u2")[:, :n]
