"""Single steps of EM against plain float64. The tolerances are those of docs/latent-class.md."""

import math

import naive_latent_class as naive
import numpy as np
import pytest
from support import make_rows, mixed

from bkmodes_cli import portable
from bkmodes_cli.models.latent_class import em, moves, passes, smoothing
from bkmodes_cli.models.latent_class.cells import find_cells, likeliest
from bkmodes_cli.models.latent_class.mixture import estimate, mixture_of
from bkmodes_cli.models.latent_class.sample import Sample
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows import differences
from bkmodes_cli.store.columns import Column, Spelling


def cases_of(values, weights=None, threads=2):
    """Missing is code 0."""
    more = {} if weights is None else {"weights": weights}
    rows = make_rows((values + 1).astype(np.uint8), threads, **more)
    names = [["", *map(str, range(n - 1))] for n in rows.n_categories]
    columns = [Column("c", Spelling(), categories) for categories in names]
    cases = passes.Cases(rows, find_cells(rows.counts(), rows.offsets, columns, True), 1.0)
    cases.group_around(rows.codes[:3])
    return cases


def matrix_of(tables, last):
    return np.vstack([*(np.vstack([0 * last, table]) for table in tables), last])


def random_model(values, k, seed=0):
    random = np.random.default_rng(seed)
    tables = [0.01 + random.dirichlet(np.ones(n + 1), k).T for n in values.max(axis=0)]
    return [table / table.sum(axis=0) for table in tables], random.dirichlet(np.full(k, 5))


def expect(cases, tables, shares):
    return cases.expect(mixture_of(matrix_of(tables, shares), cases.cells.offsets, cases.pool))


@pytest.mark.parametrize("k", [1, 2, 8, 9, 32, 33, 70])
@pytest.mark.parametrize(("n_columns", "most"), [(3, 3), (12, 6), (70, 4)])
def test_the_e_step(k, n_columns, most):
    values, _ = mixed(k, 4500, n_columns, 3, most, gaps=0.1, spread=3)
    weights = np.random.default_rng(0).integers(0, 4, len(values))
    cases, (tables, shares) = cases_of(values, weights), random_model(values, k)
    posterior, expected = naive.e_step(values, weights, tables, shares)
    counts, log_likelihood = expect(cases, tables, shares)
    assert log_likelihood == pytest.approx(expected, abs=2e-5 * weights.sum())
    sizes = [len(table) for table in tables]
    wanted = matrix_of(naive.count(values, weights, posterior, sizes), weights @ posterior)
    counted = np.append(cases.cells.overall > 0, True)
    np.testing.assert_allclose(counts[counted], wanted[counted], rtol=0, atol=1e-5 * weights.sum())


def test_the_e_step_has_the_same_bits_however_rows_are_laid_out(monkeypatch):
    values, _ = mixed(0, 9000, 7, 4, gaps=0.05)
    weights, model = np.arange(len(values)) % 3, random_model(values, 11)
    first = expect(cases_of(values, weights, 1), *model)
    found = [expect(cases_of(np.repeat(values, weights, axis=0)[::-1], threads=3), *model)]
    monkeypatch.setattr(differences, "MOST_CELLS", 5000)
    monkeypatch.setattr(passes, "MOST_WORKER_BYTES", 1)
    cases = cases_of(values, weights, 3)
    cases.group_around(cases.rows.codes[100:140])
    assert len(cases.blocks) > 1
    for counts, log_likelihood in [*found, expect(cases, *model)]:
        assert (counts == first[0]).all() and log_likelihood == first[1]


def test_the_largest_weights_do_not_overflow():
    values, _ = mixed(0, 1000, 7, 4)
    model, weights = random_model(values, 3), np.full(1000, 2**42)
    counts, log_likelihood = expect(cases_of(values, weights), *model)
    posterior, expected = naive.e_step(values, weights, *model)
    assert log_likelihood == pytest.approx(expected, rel=1e-6)
    np.testing.assert_allclose(counts[-1], weights @ posterior, rtol=1e-3)


@pytest.mark.parametrize("strength", [0, 1, 40])
def test_plain_iterations(strength):
    values, _ = mixed(1, 2000, 9, 3, gaps=0.2, spread=2)
    cases, ones, model = cases_of(values), np.ones(len(values)), random_model(values, 4)
    strengths = np.full(9, float(strength))
    prior, counts = smoothing.prior_counts(strengths, cases.cells), expect(cases, *model)[0]
    for _ in range(20):
        step = em.take_step(cases, counts, prior)
        counts = step.expected
    tables, shares, log_likelihood = naive.em(values, ones, *model, strengths, 20)
    found = estimate(step.source, cases.cells.offsets, prior, cases.pool).probabilities
    np.testing.assert_allclose(found, matrix_of(tables, shares), atol=1e-5)
    assert step.log_likelihood == pytest.approx(log_likelihood, abs=0.01)


def test_leaps_reach_plain_ems_maximum_sooner():
    values, _ = mixed(2, 1500, 6, 3, spread=3)
    cases, ones, model = cases_of(values), np.ones(len(values)), random_model(values, 3)
    climb = em.begin(cases, expect(cases, *model)[0], np.ones(6), [])
    climb = em.ascend(cases, climb, 1e-9, 1000)
    _, _, limit = naive.em(values, ones, *model, np.ones(6), 1500)
    assert climb.converged and climb.step.log_likelihood == pytest.approx(limit, abs=0.01)
    assert climb.history[39] > naive.em(values, ones, *model, np.ones(6), 70)[2]


def test_evidence_and_the_strengths_that_it_chooses():
    values, truth = mixed(3, 900, 8, 3, gaps=0.1, spread=1)
    values[:, 4:] = np.random.default_rng(0).integers(0, 3, (900, 4))
    cases, sizes = cases_of(values), values.max(axis=0) + 1
    tables = naive.count(values, np.ones(900), np.eye(3)[truth], sizes)
    counts = matrix_of(tables, np.bincount(truth).astype(float))
    weighing = smoothing.weigh(counts, cases.cells, cases.pool)
    assert weighing.strengths[:4].max() <= 32 and weighing.strengths[4:].min() >= 256
    logs = np.array(
        [
            [naive.column_evidence(t, t.sum(axis=1) / t.sum(), s) for s in smoothing.STRENGTHS]
            for t in tables
        ]
    )
    popularity = np.full(16, 1 / 16)
    for _ in range(smoothing.N_POOLING_STEPS):
        joint = logs + np.log(popularity)
        chosen = np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True)).sum(axis=0)
        popularity = (chosen + 1) / (8 + 16)
    expected = np.logaddexp.reduce(logs + np.log(popularity), axis=1).sum()
    assert weighing.evidence == pytest.approx(expected, abs=1e-4)
    of_sizes = sum(math.lgamma(n + 1) for n in counts[-1]) + math.lgamma(3) - math.lgamma(903)
    found = smoothing.counts_evidence(counts, cases.cells, cases.pool)
    assert found == pytest.approx(expected + of_sizes, abs=1e-4)


def test_merging_losses():
    values, truth = mixed(4, 1200, 7, 10, gaps=0.1)
    cases = cases_of(values)
    tables = naive.count(values, np.ones(1200), np.eye(10)[truth], values.max(axis=0) + 1)
    losses = moves.merging_losses(matrix_of(tables, np.bincount(truth).astype(float)), cases)
    for a, b in [(0, 1), (2, 9), (8, 9)]:
        first, second = values[truth == a], values[truth == b]
        apart = naive.hard_log2_likelihood([first, second], 1200)
        together = naive.hard_log2_likelihood([np.vstack([first, second])], 1200)
        assert losses[a, b] == pytest.approx(apart - together, abs=1e-6) and losses[b, a] == np.inf


def test_a_split_finds_two_classes_and_their_gain():
    values, truth = mixed(5, 1500, 40, 4, gaps=0.2)
    values, truth = np.vstack([values, values[:1]]), np.append(truth, 4)  # and a group of one row
    values[-1, 0] = values[:, 0].max() + 1
    sample = Sample(cases_of(values), 10_000, Random(0))
    groups = (truth // 2).astype(np.int32)
    centers = likeliest(sample.count(groups, 3), sample.cells.offsets)
    sides, gains = sample.split(np.arange(len(values)), groups, centers, Random(0))
    for group in (0, 1):
        rows, own = values[groups == group], sides[groups == group]
        assert len(set(zip(own, truth[groups == group], strict=True))) == 2
        apart = naive.hard_log2_likelihood([rows[own == 0], rows[own == 1]], len(rows))
        together = naive.hard_log2_likelihood([rows], len(rows))
        assert gains[group] == pytest.approx(apart - together, rel=0.01)  # less the smoothing
    assert gains[2] == -1


def test_portable_functions():
    x = np.exp(np.random.default_rng(0).uniform(-600, 600, 1000))
    np.testing.assert_allclose(portable.log(x), np.log(x), rtol=1e-14)
    np.testing.assert_allclose(portable.exp(np.log(x)), x, rtol=1e-12)
    assert portable.total(np.array([1e16, 1, -1e16, *[1] * 20])) == 20
