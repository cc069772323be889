"""The paper's third data set."""

import numpy as np

from bkmodes_cli.randomness import Random

from .drawing import BLOCK_CELLS, Blocks

PUF_ROWS, PUF_BITS = 4_995_137, 64


def puf(n_rows: int, seed: int) -> Blocks:
    """Challenges to a 64-stage PUF: uniform random bits."""
    random, size = Random(seed, "puf"), BLOCK_CELLS // PUF_BITS
    for start in range(0, n_rows, size):
        words = random.words(min(size, n_rows - start)).astype("<u8")
        yield np.unpackbits(words.view(np.uint8)).reshape(-1, PUF_BITS), None
