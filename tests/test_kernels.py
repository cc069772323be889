"""Single passes of the row interface against plain NumPy."""

import time
from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest
from support import ROOT, make_rows, run_process, same_files, tie_heavy

from bkmodes_cli.errors import InputError
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.duplicates import hash_rows
from bkmodes_cli.rows.layout import unpack_rows
from bkmodes_cli.rows.nearest_distances import NearestDistances, densities
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.ranking import Ranker
from bkmodes_cli.rows.resources import Resources

GENERIC = {"NUMBA_CPU_NAME": "generic", "BKMODES_CHECK_BOUNDS": "1", "BKMODES_TILE": "512"}


@pytest.mark.parametrize(("n_columns", "most"), [(1, 255), (15, 2), (16, 17), (33, 200), (300, 5)])
def test_packing_loses_nothing(n_columns, most):
    codes = tie_heavy(0, 1029, n_columns, most)
    np.testing.assert_array_equal(unpack_rows(make_rows(codes, 2).packed, np.arange(1029)), codes)


def test_a_code_beyond_the_categories_is_refused():
    with pytest.raises(InputError, match="beyond its categories"):
        Rows(np.array([[0, 200]], np.uint8), np.array([1, 3]), Resources(Pool(1)))


@pytest.mark.parametrize("k", [2, 3, 33, 300])
@pytest.mark.parametrize("n_columns", [3, 12, 20, 70, 260, 520])
def test_nearest_two_and_all_distances(k, n_columns):
    codes = tie_heavy(k, 1100, n_columns)
    centers, sizes = codes[:k].copy(), codes.max(axis=0).astype(np.int64) + 1
    codes[::7, 0] = codes[5] = 255
    ranker = Ranker(centers, sizes, np.arange(n_columns, dtype=np.int32), Resources(Pool(2)))
    matrix = naive.distance_matrix(codes, centers)
    order = np.argsort(matrix, axis=1, kind="stable")[:, :2]
    nearest = np.take_along_axis(matrix, order, axis=1)
    expected = [order[:, 0], nearest[:, 0], order[:, 1], nearest[:, 1]]
    np.testing.assert_array_equal(ranker.rank(codes, second=True), expected)
    np.testing.assert_array_equal(ranker.rank(codes)[:2], expected[:2])
    np.testing.assert_array_equal(ranker.distances(codes), matrix)


def test_densities():
    codes = tie_heavy(1, 3000, 30, most=9)
    np.testing.assert_array_equal(densities(make_rows(codes, 2)), naive.density(codes))


@pytest.mark.parametrize("n_columns", [5, 25])  # with repeats merged, and not
def test_draws_follow_weight_times_distance(n_columns):
    codes = tie_heavy(2, 9000, n_columns)
    weights = np.random.default_rng(0).integers(1, 9, len(codes))
    rows = make_rows(codes, 2, weights=weights)
    nearest = NearestDistances(rows, 3)
    nearest.add(codes[:3])
    bounds = np.cumsum(weights * naive.distance_matrix(codes, codes[:3]).min(axis=1))
    expected = codes[np.searchsorted(bounds, Random(7).below(bounds[-1], 500), side="right")]
    np.testing.assert_array_equal(rows.draw(Random(7), 500, nearest.distances), expected)


@pytest.mark.parametrize("n_columns", [1, 7, 8, 9, 16, 35])
def test_fingerprint(n_columns):
    codes = tie_heavy(0, 300, n_columns, most=200)
    assert f"{int(hash_rows(codes, Pool(2))[0]) % 2**64:016x}" == naive.fingerprint(codes)


def test_random_streams_never_change():
    # SplitMix64 from the state that SHA-256 gives the name "0/x", in plain integers.
    import hashlib

    state, expected = int.from_bytes(hashlib.sha256(b"0/x").digest()[:8], "little"), []
    for _ in range(3):
        x = state = (state + 0x9E3779B97F4A7C15) % 2**64
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(x ^ x >> 31)
    assert Random(0).branch("x").words(3).tolist() == expected


@pytest.mark.parametrize("threads", [1, 2, 3, 40])
def test_a_pool_runs_each_task_once_also_for_two_callers(threads):
    """`count_matches` adds to its task's row, so a repeated or lost task shows."""
    pool, codes, wanted = Pool(threads), np.zeros((300, 1), np.uint8), np.zeros(1, np.uint8)

    def call_often(seed):
        for turn, n_tasks in enumerate(np.random.default_rng(seed).integers(0, 300, 600).tolist()):
            counts = np.zeros((n_tasks, 1), np.int32)
            pool.run("matches.count_matches", n_tasks, codes, 1, wanted, counts)
            assert (counts == 1).all()
            time.sleep(0.005 * (turn % 100 == 0))  # the helpers fall asleep

    with ThreadPoolExecutor(2) as callers:
        list(callers.map(call_often, (0, 1)))


def test_a_center_beyond_its_column_never_reaches_a_kernel():
    rows = Rows(np.array([[0, 1]], np.uint8), np.array([1, 2]), Resources(Pool(1)))
    with pytest.raises(ValueError, match="beyond"):
        rows.plan(np.array([[0, 2]], np.uint8))


def test_a_kernel_refuses_an_array_of_the_wrong_type():
    with pytest.raises(TypeError, match="int64:2"):
        Pool(1).run("modes.fold_copies", 1, np.zeros((2, 2), np.int32), 4)


@pytest.mark.other_build
def test_a_generic_build_with_bounds_checks_passes_too():
    """It has no vector extensions, the widest tile, and traps on any access out of bounds."""
    import sys

    names = [
        "kernels",
        "clustering",
        "csv_readers",
        "refine",
        "input_faults",
        "latent_class_kernels",
        "prototypes",
        "voids",
    ]
    files = [path for name in names if (path := ROOT / "tests" / f"test_{name}.py").exists()]
    selection = [
        "-m",
        "not other_build and not slow",
        "-k",
        "not seventy and not wrong_calls and not no_number and not same_bytes",
    ]
    done = run_process(
        *files, *selection, "-xq", env=GENERIC, command=[sys.executable, "-m", "pytest"]
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def test_weights_whose_costs_could_overflow_are_refused():
    codes = np.eye(2, 1024, dtype=np.uint8)
    assert make_rows(codes, weights=np.array([2**51, 2**51 - 1])).total_weight == 2**52 - 1
    with pytest.raises(InputError, match="too large to add up"):
        make_rows(codes, weights=np.array([2**51, 2**51]))


@pytest.mark.other_build
@pytest.mark.parametrize("model", ["latent-class -k 3:5", "kprototypes -k 20 --numeric c1-c9"])
def test_a_generic_build_fits_the_same(cli, model):
    cli("generate baskets --rows 21000 --columns 40 -k 4 --favourites 8 -o t.csv")
    call = f"fit t.csv --drop truth --refine 1 --model {model} -o"
    cli(call, "native")
    done = run_process(*call.split(), "generic", env=GENERIC)
    assert done.returncode == 0, done.stderr
    assert same_files("native", "generic", ["labels.csv", "model.json", "profile.json"])


def test_a_distance_of_more_than_19_bits():
    codes = np.repeat(np.array([[0], [1], [1]], np.uint8), 530_000, axis=1)
    assignment = Assignment(make_rows(codes), 1)
    assignment.move_to(codes[:1])
    assert assignment.costs().tolist() == [2 * 530_000]
