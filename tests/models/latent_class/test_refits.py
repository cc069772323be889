"""Whole refits in a kernel equal plain EM."""

import naive.latent_class as naive
import numpy as np
import pytest
from support import mixed
from support.latent_class import matrix_of, random_model

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.models.latent_class.refits import PRECISE, Effort, Refitter, sparse_rows
from bkmodes_cli.randomness import Random


def refitter(values, weights, strength, threads=2):
    """Missing is code 0, and is left out. The prior follows the columns under `weights`."""
    sizes = values.max(axis=0) + 1
    offsets = np.cumulative_sum(sizes + 1, include_initial=True).astype(np.int32)
    counts = naive.count(values, weights, np.ones((len(values), 1)), sizes)
    prior = matrix_of(
        [strength * each / each.sum() for each in counts], np.array([min(1, strength)])
    )
    rows = sparse_rows((values + 1).astype(np.uint8), offsets)
    return Refitter(rows, prior[:, 0], Resources(Pool(threads)))


@pytest.mark.parametrize(("k", "gaps"), [(1, 0), (3, 0.2), (8, 0.7), (11, 0), (43, 0.1)])
def test_iterations_and_posteriors_equal_plain_em(k, gaps):
    values, _ = mixed(k, 300, 13, 4, gaps=gaps)
    weights = np.random.default_rng(k).integers(0, 4, 300) / 2
    fitter, start = refitter(values, weights, 2.0), random_model(values, k)
    found = fitter.from_given(weights[None], matrix_of(*start), Effort(0, 0))  # one iteration
    tables, shares, log_likelihood = naive.em(values, weights, *start, [2.0] * 13, 1)
    np.testing.assert_allclose(found.mixtures[0], matrix_of(tables, shares), atol=1e-5)
    assert found.log_likelihoods[0] == pytest.approx(log_likelihood, abs=0.005)
    posteriors, _ = naive.e_step(values, weights, tables, shares)
    np.testing.assert_allclose(fitter.posteriors(found.mixtures)[0], posteriors, atol=1e-4)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_fresh_starts_end_where_plain_em_from_the_truth_does(k):
    values, truth = mixed(k, 600, 14, k, gaps=0.1)
    weights = np.random.default_rng(0).integers(0, 3, 600).astype(float)
    start = naive.m_step(values, weights, np.eye(k)[truth], values.max(axis=0) + 1, [1.0] * 14)
    tables, shares, log_likelihood = naive.em(values, weights, *start, [1.0] * 14, 200)
    fitter, wanted = refitter(values, weights, 1.0), matrix_of(tables, shares)
    found = fitter.afresh(weights[None], k, [Random(1)], Effort(30, 1e-3), PRECISE)
    assert found.log_likelihoods[0] == pytest.approx(log_likelihood, abs=0.01)
    np.testing.assert_allclose(found.matched_to(wanted).mixtures[0], wanted, atol=1e-3)


def test_the_best_of_eight_starts_is_taken_and_extrapolation_saves_iterations():
    values, _ = mixed(5, 800, 5, 3, spread=2)
    weights = np.ones((20, 800))
    fitter, randoms = refitter(values, weights[0], 0.5), [Random(i) for i in range(20)]
    start = random_model(values, 4)
    _, _, slow = naive.em(values, weights[0], *start, [0.5] * 5, 61)
    one = fitter.from_given(weights[:1], matrix_of(*start), Effort(60, 0))
    assert one.log_likelihoods[0] > slow + 0.1
    starts = fitter._random_starts(4, randoms)
    each = [fitter.from_given(weights, starts[..., s], Effort(6, 0)).objectives for s in range(8)]
    best = fitter._run(weights, starts, Effort(6, 0))
    np.testing.assert_allclose(best.objectives, np.max(each, axis=0), atol=0.02)


def test_a_refit_depends_on_neither_threads_nor_the_other_tasks():
    values, _ = mixed(0, 400, 9, 3)
    weights = np.random.default_rng(0).integers(0, 3, (7, 400)).astype(float)
    randoms, efforts = range(7), (Effort(9, 1e-3), Effort(90, 1e-3))
    fitter, alone = (refitter(values, weights[0], 1.0, threads) for threads in (3, 1))
    together = fitter.afresh(weights, 3, [*map(Random, randoms)], *efforts)
    last = alone.afresh(weights[6:], 3, [Random(6)], *efforts)
    assert together.mixtures[6].tobytes() == last.mixtures[0].tobytes()
