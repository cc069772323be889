import naive.latent_class
import numpy as np
import pytest
from support import mixed
from support.latent_class import counts_like, expect, matrix_of, random_model, weighted_rows

from bkmodes_cli.engine.rows import differences
from bkmodes_cli.models.latent_class import passes


@pytest.mark.parametrize("k", [1, 2, 8, 9, 32, 33, 70])
@pytest.mark.parametrize(("n_columns", "most"), [(3, 3), (12, 6), (70, 4)])
def test_the_e_step(k, n_columns, most):
    values, _ = mixed(k, 4500, n_columns, 3, most, gaps=0.1, spread=3)
    weights = np.random.default_rng(0).integers(0, 4, len(values))
    data, (tables, shares) = weighted_rows(values, weights), random_model(values, k)
    posterior, expected = naive.latent_class.e_step(values, weights, tables, shares)
    counts, log_likelihood = expect(data, tables, shares)
    assert log_likelihood == pytest.approx(expected, abs=2e-5 * weights.sum())
    sizes = [len(table) for table in tables]
    wanted = matrix_of(
        naive.latent_class.count(values, weights, posterior, sizes), weights @ posterior
    )
    counted = np.append(data.marginals.overall > 0, True)
    np.testing.assert_allclose(counts[counted], wanted[counted], rtol=0, atol=1e-5 * weights.sum())


def test_the_e_step_has_the_same_bits_however_rows_are_laid_out(monkeypatch):
    values, _ = mixed(0, 9000, 7, 4, gaps=0.05)
    weights, model = np.arange(len(values)) % 3, random_model(values, 11)
    first = expect(weighted_rows(values, weights, 1), *model)
    found = [expect(weighted_rows(np.repeat(values, weights, axis=0)[::-1], threads=3), *model)]
    monkeypatch.setattr(differences, "MAX_CELLS", 5000)
    monkeypatch.setattr(passes, "MAX_WORKER_BYTES", 1)
    data = weighted_rows(values, weights, 3)
    data.group_by(counts_like(data.rows.codes[100:140], data.marginals.offsets))
    assert len(data.blocks) > 1
    for counts, log_likelihood in [*found, expect(data, *model)]:
        assert (counts == first[0]).all() and log_likelihood == first[1]


def test_the_largest_weights_do_not_overflow():
    values, _ = mixed(0, 1000, 7, 4)
    model, weights = random_model(values, 3), np.full(1000, 2**42)
    counts, log_likelihood = expect(weighted_rows(values, weights), *model)
    posterior, expected = naive.latent_class.e_step(values, weights, *model)
    assert log_likelihood == pytest.approx(expected, rel=1e-6)
    np.testing.assert_allclose(counts[-1], weights @ posterior, rtol=1e-3)
