"""Passes that skip rows, and sums that follow the rows that move, against measuring everything."""

import naive.masks
import numpy as np
import pytest

from bkmodes_cli.arrays import NO_INT64S
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.kernels.prototypes.records import MASKED
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.mixed import MixedRows, Prototypes, padded
from bkmodes_cli.engine.rows.mixed_clusters import COST_PRECISION, Halving, MixedAssignment
from bkmodes_cli.engine.rows.packed import Rows

CASES = {
    "plain": {},
    "gaps and weights": {"gaps": 0.2, "is_weighted": True, "n_numbers": 9},
    "ties": {"is_grid": True, "gamma": 1.0},
    "codes alone": {"n_numbers": 0, "n_codes": 9},
    "numbers alone": {"n_codes": 0, "n_numbers": 20},
    "free mismatches": {"gamma": 0.0, "n_numbers": 1},
    "many codes": {"n_codes": 300, "gamma": 0.01, "n_rows": 200},
    "too fine for float32": {"apart": 3e6},
    "far apart": {"apart": 1e4, "n_numbers": 2},
    "squares underflow in float32": {"scale": 1e-22, "gamma": 1e-44},
    "squares underflow": {"scale": 1e-161, "gamma": 0.0},
    "squares overflow in float32": {"scale": 1e19, "gamma": 1e38},
    "huge": {"scale": 1e99, "gamma": 1e100},
    "huge gamma": {"gamma": 1e60},
    "numbers round away beside gamma": {"gamma": 1e7, "n_numbers": 9},
}


def make(
    n_rows=1100, n_codes=5, n_numbers=3, gamma=0.5, gaps=0.0, scale=1.0, apart=0.0, is_grid=False,
    is_weighted=False,
):  # fmt: skip
    random = np.random.default_rng(n_codes + n_numbers)
    codes = random.integers(3, size=(n_rows, n_codes + 1), dtype=np.uint8)
    numbers = random.normal(size=(n_rows, n_numbers))
    numbers = scale * ((numbers.round() if is_grid else numbers) + apart * (codes[:, -1:] - 1.0))
    weights = random.integers(1, 1000, n_rows) if is_weighted else NO_INT64S
    unlike = [np.arange(n_rows, dtype=float)]  # so that no rows are merged
    rows = Rows(codes, np.full(n_codes + 1, 3), Resources(Pool(3)), weights, numbers=unlike)
    numbers[random.random(numbers.shape) < gaps] = np.nan
    masked = np.where(random.random((n_rows, n_codes)) < gaps, MASKED, codes[:, :-1])
    return MixedRows(rows, np.arange(n_codes), padded(masked), numbers, gamma), random


def some_rows(data, random, k):
    return data.gathered(random.integers(len(data.mixed.codes), size=k))


def all_distances(data, centers):
    """rows × centers, with the terms added in the order that the kernels keep."""
    codes = data.mixed.codes[:, None, : len(data.compared)]
    distances = data.gamma * ((codes != centers.codes) & (codes != MASKED)).sum(axis=2)
    for numbers, means in zip(data.mixed.numbers.T, centers.means.T, strict=True):
        distances += np.where(np.isnan(numbers[:, None]), 0, np.square(means - numbers[:, None]))
    return distances


def weights_of(data):
    return data.mixed.weights if len(data.mixed.weights) else np.ones(len(data.mixed.codes), int)


def check(assignment, centers):
    distances = all_distances(assignment.data, centers)
    np.testing.assert_array_equal(assignment.labels[: len(distances)], distances.argmin(axis=1))
    np.testing.assert_array_equal(assignment.distances(), distances.min(axis=1))
    measured = assignment.measured_cost()
    assert assignment.quick_cost() == pytest.approx(measured, rel=COST_PRECISION, abs=0)


def disturbed(centers, random, scale):
    """Move one center: onto another, by a last bit, by a little, by much, or to another mode."""
    codes, means = centers.codes.copy(), centers.means.copy()
    (one, other), kind = random.integers(centers.k, size=2), random.integers(5)
    if kind < 2:
        codes[one] = codes[other]
        means[one] = np.nextafter(means[other], np.inf) if kind else means[other]
    elif kind < 4:
        means[one] += random.normal(0, scale * (0.02, 2)[kind - 2], means.shape[1])
    else:
        codes[one, :1] = (codes[one, :1] + 1) % 3
    return Prototypes(codes, means)


@pytest.mark.parametrize(
    ("case", "k"),
    [(case, k) for case in CASES for k in (5, 40)] + [("plain", 1), ("plain", 16), ("ties", 270)],
)
def test_labels_and_sums_are_those_of_measuring_everything(case, k):
    data, random = make(**CASES[case])
    assignment = MixedAssignment(data, centers := some_rows(data, random, k))
    for step in range(24):
        check(assignment, centers)
        before = assignment.labels.copy()
        moved = Prototypes(assignment.summary.modes, assignment.summary.means)
        if step % 3 == 2:
            moved = disturbed(centers, random, CASES[case].get("scale", 1))
        n_moved, centers = moved.differ_from(centers).sum(), moved
        assert assignment.move_to(centers) == (n_moved, (assignment.labels != before).any())
    for updated, fresh in zip(
        assignment.summary, MixedAssignment(data, centers).summary, strict=True
    ):
        np.testing.assert_array_equal(updated, fresh)


def test_a_summary_has_the_modes_and_means_and_an_empty_cluster_keeps_its_center():
    data, random = make(**CASES["gaps and weights"])
    centers = some_rows(data, random, 4).only([0, 1, 1, 2, 3])
    assignment, weights = MixedAssignment(data, centers), weights_of(data)
    summary, labels = assignment.summary, assignment.labels[: len(weights)]
    np.testing.assert_array_equal(summary.sizes, np.bincount(labels, weights, 5))
    assert not Prototypes(summary.modes, summary.means).differ_from(centers)[2]
    codes = np.where(data.mixed.codes == MASKED, -1, data.mixed.codes.astype(int))[:, :5]
    for cluster in (0, 1, 3, 4):
        own = np.repeat(np.flatnonzero(labels == cluster), weights[labels == cluster])
        np.testing.assert_array_equal(summary.modes[cluster], naive.masks.mode(codes[own]))
        np.testing.assert_allclose(summary.means[cluster], np.nanmean(data.mixed.numbers[own], 0))


def test_a_center_may_come_back_from_beyond_every_range():
    data, random = make()
    centers = some_rows(data, random, 20)
    far = Prototypes(centers.codes, centers.means * np.logspace(0, 150, 20)[:, None])
    assignment = MixedAssignment(data, far)
    for step in (far, centers, far, centers):
        assignment.move_to(step)
        check(assignment, step)


def test_few_rows_are_measured_exactly_and_the_cost_measures_none(monkeypatch):
    data, random = make(n_rows=5000)
    assignment = MixedAssignment(data, some_rows(data, random, 40))
    monkeypatch.delattr(MixedAssignment, "measured_cost")
    for _ in range(10):
        assignment.move_to(Prototypes(assignment.summary.modes, assignment.summary.means))
    assert 0 < assignment.n_rows_measured < 250 and assignment.quick_cost() > 0


@pytest.mark.parametrize("case", CASES)
def test_halves_are_those_of_measuring_both_in_every_pass(case):
    data, random = make(**CASES[case])
    starts, each = some_rows(data, random, 3), np.arange(len(data.mixed.codes))

    def split(most_passes):
        halving = Halving(data, 4)
        centers = halving.split(halving.begin().plus(starts.only([0])), np.array([[0, 1]]), 3)
        whole = halving.labels[each]
        pairs = np.array([[1, 2], [0, 3]])
        return halving, whole, halving.split(centers.plus(starts.only([1, 2])), pairs, most_passes)

    for most_passes in range(1, 9):
        halving, whole, centers = split(most_passes)
        distances, other = all_distances(data, centers), 3 - whole
        labels = np.where(distances[each, other] < distances[each, whole], other, whole)
        np.testing.assert_array_equal(halving.labels[each], labels)
        np.testing.assert_array_equal(halving.distances(), distances[each, labels])
    taken_over, fresh = MixedAssignment(data, centers, halving), MixedAssignment(data, centers)
    check(taken_over, centers)
    np.testing.assert_array_equal(taken_over.summary.means, fresh.summary.means)
