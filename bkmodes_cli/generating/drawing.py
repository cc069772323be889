"""What the generators share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, n_blocks
from bkmodes_cli.randomness import Random

BLOCK_CELLS = 1 << 23
STEPS = 1 << 16  # resolution of the probabilities of values and of noise

Blocks = Iterator[tuple[Codes, Int64s | None]]  # values, and each row's true cluster


def zipf_bounds(n: int, skew: float, steps: int) -> Int64s:
    """Of `steps` equally likely numbers, item i gets those from bound i - 1 up to bound i."""
    weights = np.cumsum(np.arange(1.0, n + 1) ** -skew)
    return np.rint(weights / weights[-1] * (steps - n)).astype(np.int64) + np.arange(1, n + 1)


def shorts(random: Random, rows: Int64s, n: int) -> Any:
    """n 16-bit numbers for each of these rows."""
    n_words = n_blocks(n, 4)
    words = random.words_at(rows[:, None] * n_words + np.arange(n_words))
    return words.astype("<u8", copy=False).view("<u2")[:, :n]
