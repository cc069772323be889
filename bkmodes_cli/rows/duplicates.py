"""Hashing rows: a store's fingerprint, and distinct rows with weights in place of repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, CodedRows, Codes, Floats, Int64s, n_blocks, row_blocks
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.system.background import in_parallel

from .communicator import Resources

TASK_BYTES = 1 << 19
FEWEST_ROWS = 4096
SAMPLED_ROWS = 16384
# Merging costs about a tenth of a fit, and weighted rows are a little slower to count.
WORTH_MERGING = 0.8


class Merged(NamedTuple):
    firsts: Int64s  # where each distinct row first appears
    weights: Int64s
    inverse: Int64s  # each input row's distinct row; -1 if its weight is zero


def _task_rows(codes: Codes) -> int:
    return n_blocks(TASK_BYTES, codes.shape[1])


def hash_rows(codes: Codes, pool: Pool, first_row: int = 0, hashes: Int64s = NO_INT64S) -> Int64s:
    """These rows' term of the fingerprint, as one int64. Also fills `hashes`, if given."""
    total, size = np.zeros(1, np.int64), _task_rows(codes)
    pool.run(
        "distinct.hash_rows", n_blocks(len(codes), size), codes, size, first_row, hashes, total
    )
    return total


def row_keys(codes: Codes, numbers: Sequence[Floats], resources: Resources) -> Codes:
    """Give each row bytes that are equal only if its codes and its numbers are."""
    if not numbers:
        return codes
    keys = resources.workspace.zeros((len(codes), codes.shape[1] + 8 * len(numbers)), np.uint8)
    for block in row_blocks(keys):
        own = np.column_stack([column[block] for column in numbers])
        keys[block] = CodedRows(codes[block], own).as_bytes()
    return keys


def _estimate_distinct(hashes: Int64s, threads: int) -> int:
    """Equal rows are sampled together, since the sample is chosen by hash."""
    stride = n_blocks(len(hashes), SAMPLED_ROWS)
    limit = np.uint64((2**64 - 1) // stride)
    blocks = [hashes[i : i + TASK_BYTES].view(np.uint64) for i in range(0, len(hashes), TASK_BYTES)]
    sample = np.sort(
        np.concatenate(in_parallel(lambda block: block[block <= limit], blocks, threads))
    )
    return (1 + int(np.count_nonzero(sample[1:] != sample[:-1]))) * stride


def merge(
    codes: Codes, weights: Int64s, resources: Resources, always: bool = False
) -> Merged | None:
    """None where merging would not pay, unless `always`. Rows of weight zero are left out."""
    pool, workspace, n_rows = resources.pool, resources.workspace, len(codes)
    optional = bool(weights.all()) and not always
    if optional and n_rows < FEWEST_ROWS:
        return None
    inverse = workspace.zeros((n_rows,), np.int64)  # holds hashes, then slots, then row numbers
    hash_rows(codes, pool, hashes=inverse)
    if optional and _estimate_distinct(inverse, pool.threads) > WORTH_MERGING * n_rows:
        return None
    table = workspace.zeros((1 << (n_rows + n_rows // 4).bit_length(),), np.int64)
    size = _task_rows(codes)
    pool.run("distinct.find_slots", n_blocks(n_rows, size), codes, size, weights, inverse, table)
    n_distinct = int(np.count_nonzero(table))
    firsts, sums = (workspace.zeros((n_distinct,), np.int64) for _ in range(2))
    pool.run("distinct.number_rows", 1, inverse, table, weights, firsts, sums)
    return Merged(firsts, sums, inverse)
