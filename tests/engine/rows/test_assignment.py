import naive.kmodes
import numpy as np
import pytest
from support import make_rows, tie_heavy

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.assignment import Assignment, Ranker


@pytest.mark.parametrize("k", [2, 3, 33, 300])
@pytest.mark.parametrize("n_columns", [3, 12, 20, 70, 260, 520])
def test_nearest_two_and_all_distances(k, n_columns):
    codes = tie_heavy(k, 1100, n_columns)
    centers, sizes = codes[:k].copy(), codes.max(axis=0).astype(np.int64) + 1
    codes[::7, 0] = codes[5] = 255
    ranker = Ranker(centers, sizes, np.arange(n_columns, dtype=np.int32), Resources(Pool(2)))
    matrix = naive.kmodes.distance_matrix(codes, centers)
    order = np.argsort(matrix, axis=1, kind="stable")[:, :2]
    nearest = np.take_along_axis(matrix, order, axis=1)
    expected = [order[:, 0], nearest[:, 0], order[:, 1], nearest[:, 1]]
    np.testing.assert_array_equal(ranker.rank(codes, second=True), expected)
    np.testing.assert_array_equal(ranker.rank(codes)[:2], expected[:2])
    np.testing.assert_array_equal(ranker.distances(codes), matrix)


def test_a_distance_of_more_than_19_bits():
    codes = np.repeat(np.array([[0], [1], [1]], np.uint8), 530_000, axis=1)
    assignment = Assignment(make_rows(codes), 1)
    assignment.move_to(codes[:1])
    assert assignment.costs().tolist() == [2 * 530_000]
