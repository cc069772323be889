"""The tuned algorithms equal the literal ones."""

import naive.kmodes
import numpy as np
import pytest
from support import input_order, kmodes_fit, kmodes_search, long, make_rows, tie_heavy
from support.kmodes import assert_same

from bkmodes_cli.engine.rows import assignment, duplicates, segments
from bkmodes_cli.models.interface import Journal
from bkmodes_cli.models.kmodes.bisection import bisect
from bkmodes_cli.models.kmodes.selection import WorstFirst
from bkmodes_cli.models.kmodes.splits_ahead import SplitsMade
from bkmodes_cli.progress import Progress

STARTS = {"bisect": naive.kmodes.bisect, "cao": naive.kmodes.cao}


@pytest.mark.parametrize("init", STARTS)
@pytest.mark.parametrize("seed", range(12))
def test_tie_heavy_data_at_any_thread_count(seed, init, monkeypatch):
    monkeypatch.setattr(segments, "PIECE_CELLS", 9000)  # several pieces for each cluster
    codes, k = tie_heavy(seed, 6200 + 77 * seed), 2 + 5 * seed
    expected = naive.kmodes.k_modes(codes, STARTS[init](codes, k))
    for threads in (1, 2, 3):
        assert_same(kmodes_fit(make_rows(codes, threads), k, init), expected)


def test_a_table_of_many_full_tasks():
    codes = tie_heavy(1, 110_001, 14, most=6)
    rows = make_rows(codes, 3)
    assert rows.n_tasks > 12
    assert_same(kmodes_fit(rows, 9), naive.kmodes.k_modes(codes, naive.kmodes.bisect(codes, 9)))


@pytest.mark.parametrize("n_columns", [1, 7, 8, 9, 126, 127, 128, 254, 255, 256, 257, 5000])
@pytest.mark.parametrize("init", STARTS)
def test_any_number_of_columns(n_columns, init):
    # Rows that differ in every column reach the largest distance and margin.
    uniform = np.repeat(np.arange(6, dtype=np.uint8)[:, None], n_columns, axis=1)
    codes = np.concatenate([uniform, tie_heavy(n_columns, 560, n_columns, most=5)])
    expected = naive.kmodes.k_modes(codes, STARTS[init](codes, 5))
    assert_same(kmodes_fit(make_rows(codes, 2), 5, init), expected)


@pytest.mark.parametrize("k", [1, 2, 255, 256, 257])
@pytest.mark.parametrize("init", STARTS)
def test_any_number_of_clusters(k, init):
    codes = tie_heavy(k, 700, 9, most=5)
    assert_same(
        kmodes_fit(make_rows(codes, 2), k, init),
        naive.kmodes.k_modes(codes, STARTS[init](codes, k)),
    )


@pytest.mark.parametrize("init", ["bisect", long("random")])
def test_seventy_thousand_clusters(init):
    codes = np.random.default_rng(0).integers(0, 8, (80_000, 7), dtype=np.uint8)
    fit = kmodes_fit(make_rows(codes, 2), 70_000, init)
    centers, labels = fit.best.centers, input_order(fit.assignment.rows, fit.assignment.labels)
    assert labels.max() == 69_999
    assert fit.best.cost == (codes != centers[labels]).sum()
    for row in range(0, len(codes), 400):
        assert labels[row] == naive.kmodes.distances(centers, codes[row]).argmin()


def test_constant_columns_and_columns_of_255_categories():
    random = np.random.default_rng(3)
    codes = np.zeros((3000, 7), np.uint8)
    for column, size in ((1, 255), (3, 129), (4, 2), (5, 128)):
        codes[:, column] = random.permutation(3000) % size
    assert_same(
        kmodes_fit(make_rows(codes, 2), 40),
        naive.kmodes.k_modes(codes, naive.kmodes.bisect(codes, 40)),
    )


@pytest.mark.parametrize("init", ["bisect", "cao", "random"])
def test_merging_repeats_changes_nothing(init, monkeypatch):
    codes = tie_heavy(5, 20_000, 7, most=3)
    merged = make_rows(codes, 3)
    monkeypatch.setattr(duplicates, "WORTH_MERGING", 0)
    plain = make_rows(codes, 3)
    assert merged.packed.n_rows == len(naive.kmodes.distinct(codes)) < plain.packed.n_rows
    start = kmodes_search(plain, 25, init).first_centers()
    for rows in (merged, plain):
        assert_same(kmodes_fit(rows, 25, init), naive.kmodes.k_modes(codes, start))


def test_workers_may_share_one_count_table(monkeypatch):
    monkeypatch.setattr(assignment, "MAX_COPY_BYTES", 0)
    codes = tie_heavy(2, 30_000, 16)
    assert_same(
        kmodes_fit(make_rows(codes, 3), 6),
        naive.kmodes.k_modes(codes, naive.kmodes.bisect(codes, 6)),
    )


def test_more_splits_than_there_are_slots_for(monkeypatch):
    plain = segments.Segments.__init__
    monkeypatch.setattr(
        segments.Segments, "__init__", lambda own, rows, _, size: plain(own, rows, 1, size)
    )
    codes = tie_heavy(4, 3000)
    assert_same(
        kmodes_fit(make_rows(codes, 2), 30),
        naive.kmodes.k_modes(codes, naive.kmodes.bisect(codes, 30)),
    )


@pytest.mark.parametrize("noise", [0.05, 0.2, 0.5])
def test_rows_that_no_moved_center_can_reach_are_skipped(noise, monkeypatch):
    monkeypatch.setattr(assignment, "GAP_ROWS", 0)
    random = np.random.default_rng(1)
    codes = random.integers(0, 3, (25, 14), np.uint8)[random.integers(0, 25, 5000)]
    codes = np.where(random.random(codes.shape) < noise, random.permuted(codes, axis=0), codes)
    rows = make_rows(codes, 2)
    start = kmodes_search(rows, 30, "random").first_centers()
    assert_same(kmodes_fit(rows, 30, "random"), naive.kmodes.k_modes(codes, start))


def test_few_splits_are_wasted_while_rows_peel_off_one_cluster():
    """Splits take single rows off the large cluster, so the small ones never have their turn."""
    random = np.random.default_rng(0)
    labels = np.repeat(np.arange(9), [6000, *[900] * 8])
    codes = random.integers(0, 6, (9, 60), np.uint8)[labels]
    noise = random.integers(0, 6, codes.shape, np.uint8)
    rows = make_rows(np.where(random.random(codes.shape) < 0.2, noise, codes), 1)
    bisect(rows, 60, WorstFirst(), Progress(), journal := Journal())
    assert 59 <= sum(len(paths) for paths, _ in journal.recall(SplitsMade).waves) < 90
