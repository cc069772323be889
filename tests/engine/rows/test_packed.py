"""Single passes of the row interface against plain NumPy."""

import naive.kmodes
import numpy as np
import pytest
from support import make_rows, tie_heavy

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.nearest_distances import NearestDistances, densities
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.errors import InputError
from bkmodes_cli.randomness import Random


def test_densities():
    codes = tie_heavy(1, 3000, 30, most=9)
    np.testing.assert_array_equal(densities(make_rows(codes, 2)), naive.kmodes.density(codes))


@pytest.mark.parametrize("n_columns", [5, 25])  # with repeats merged, and not
def test_draws_follow_weight_times_distance(n_columns):
    codes = tie_heavy(2, 9000, n_columns)
    weights = np.random.default_rng(0).integers(1, 9, len(codes))
    rows = make_rows(codes, 2, weights=weights)
    nearest = NearestDistances(rows, 3)
    nearest.add(codes[:3])
    bounds = np.cumsum(weights * naive.kmodes.distance_matrix(codes, codes[:3]).min(axis=1))
    expected = codes[np.searchsorted(bounds, Random(7).below(bounds[-1], 500), side="right")]
    np.testing.assert_array_equal(rows.draw(Random(7), 500, nearest.distances), expected)


def test_a_center_beyond_its_column_never_reaches_a_kernel():
    rows = Rows(np.array([[0, 1]], np.uint8), np.array([1, 2]), Resources(Pool(1)))
    with pytest.raises(ValueError, match="beyond"):
        rows.plan(np.array([[0, 2]], np.uint8))


def test_weights_whose_costs_could_overflow_are_refused():
    codes = np.eye(2, 1024, dtype=np.uint8)
    assert make_rows(codes, weights=np.array([2**51, 2**51 - 1])).total_weight == 2**52 - 1
    with pytest.raises(InputError, match="too large to add up"):
        make_rows(codes, weights=np.array([2**51, 2**51]))


@pytest.mark.parametrize("weights", [[1, 1, 1, 1], [2, 0, 0, 1], [0, 0, 0, 0]])
def test_counted_places_leave_out_rows_of_weight_0(weights):
    codes, weights = np.array([[0], [1], [2], [0]], np.uint8), np.array(weights)
    rows, block = Rows(codes, np.array([3]), Resources(Pool(1)), weights), slice(1, 4)
    counted, packed = rows.counted_places(block)
    expected = codes[block][weights[block] > 0]
    np.testing.assert_array_equal(codes[block][counted], expected)
    np.testing.assert_array_equal(rows.unpacked(slice(None))[packed], expected)
