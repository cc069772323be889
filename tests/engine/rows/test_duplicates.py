import naive.kmodes
import numpy as np
import pytest
from support import tie_heavy

from bkmodes_cli.arrays import NO_INT64S
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows import duplicates
from bkmodes_cli.engine.rows.duplicates import hash_rows


@pytest.mark.parametrize("n_columns", [1, 7, 8, 9, 16, 35])
def test_fingerprint(n_columns):
    codes = tie_heavy(0, 300, n_columns, most=200)
    assert f"{int(hash_rows(codes, Pool(2))[0]) % 2**64:016x}" == naive.kmodes.fingerprint(codes)


def repeating(n_distinct, n_columns):
    """Runs of equal rows, and rows that differ in one cell alone."""
    random = np.random.default_rng(n_columns)
    rows = np.zeros((n_distinct, n_columns), np.uint8)
    rows[np.arange(n_distinct), random.integers(0, n_columns, n_distinct)] = 1
    rows[:, [0, -1]] += random.integers(0, 120, (n_distinct, 2), np.uint8)
    return rows[random.integers(0, n_distinct, 20_000).repeat(random.integers(1, 4, 20_000))]


def assert_merged(merged, codes, weights):
    numbers, firsts, sums, inverse = {}, [], [], []
    for i, (row, weight) in enumerate(zip(map(bytes, codes), weights.tolist(), strict=True)):
        if weight and numbers.setdefault(row, len(numbers)) == len(firsts):
            firsts.append(i)
            sums.append(0)
        inverse.append(numbers[row] if weight else -1)
        if weight:
            sums[numbers[row]] += weight
    assert [array.tolist() for array in merged] == [firsts, sums, inverse]


@pytest.mark.parametrize("n_columns", [3, 31, 32, 33, 100])
def test_distinct_rows_are_numbered_as_they_first_appear(n_columns, monkeypatch):
    monkeypatch.setattr(duplicates, "TASK_BYTES", 150 * n_columns)
    codes = repeating(3000, n_columns)
    weights = np.random.default_rng(0).integers(0, 4, len(codes))
    for threads in (1, 3):
        assert_merged(duplicates.merge(codes, weights, Resources(Pool(threads))), codes, weights)


def test_far_more_distinct_rows_than_estimated_are_still_merged(monkeypatch):
    def too_low(codes, hashes, pool):
        hash_rows(codes, pool, hashes=hashes)
        return 1

    monkeypatch.setattr(duplicates, "TASK_BYTES", 1000)
    monkeypatch.setattr(duplicates, "_estimate_distinct", too_low)
    codes = repeating(100_000, 9)
    merged = duplicates.merge(codes, NO_INT64S, Resources(Pool(2)))
    assert_merged(merged, codes, np.ones(len(codes), np.int64))


@pytest.mark.parametrize(("n_rows", "stride"), [(16_000, 1), (30_000, 2), (35_000, 3)])
def test_the_estimate_counts_the_lowest_hashes(n_rows, stride):
    codes, hashes = repeating(9000, 9)[:n_rows], np.zeros(n_rows, np.int64)
    estimate = duplicates._estimate_distinct(codes, hashes, Pool(3))
    lowest = {value for value in hashes.view(np.uint64).tolist() if value < 2**64 / stride}
    assert estimate == stride * len(lowest) > 5000
