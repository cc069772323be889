import naive.latent_class
import numpy as np
import pytest
from support import mixed, write_values
from support.latent_class import expect, matrix_of, random_model, weighted_rows

from bkmodes_cli.models.latent_class import em, smoothing
from bkmodes_cli.models.latent_class.mixture import m_step


@pytest.mark.parametrize("strength", [0, 1, 40])
def test_plain_iterations(strength):
    values, _ = mixed(1, 2000, 9, 3, gaps=0.2, spread=2)
    data, ones, model = weighted_rows(values), np.ones(len(values)), random_model(values, 4)
    strengths = np.full(9, float(strength))
    prior, counts = smoothing.prior_counts(strengths, data.marginals), expect(data, *model)[0]
    for _ in range(20):
        step = em.take_step(data, counts, prior)
        counts = step.expected
    tables, shares, log_likelihood = naive.latent_class.em(values, ones, *model, strengths, 20)
    found = m_step(step.source, data.marginals.offsets, prior, data.pool).probabilities
    np.testing.assert_allclose(found, matrix_of(tables, shares), atol=1e-5)
    assert step.log_likelihood == pytest.approx(log_likelihood, abs=0.01)


def test_leaps_reach_plain_ems_maximum_sooner():
    values, _ = mixed(2, 1500, 6, 3, spread=3)
    data, ones, model = weighted_rows(values), np.ones(len(values)), random_model(values, 3)
    state = em.begin(data, expect(data, *model)[0], np.ones(6), [])
    state = em.iterate(data, state, 1e-9, 1000)
    _, _, limit = naive.latent_class.em(values, ones, *model, np.ones(6), 1500)
    assert state.converged and state.step.log_likelihood == pytest.approx(limit, abs=0.01)
    assert state.history[39] > naive.latent_class.em(values, ones, *model, np.ones(6), 70)[2]


@pytest.mark.parametrize("seed", range(3))
def test_a_leap_that_loses_likelihood_is_not_taken(cli, seed):
    """Too many classes for the data make a winding ridge, which leaps overshoot."""
    write_values("t.csv", mixed(seed, 400, 6, 2, spread=3)[0])
    result = cli.json(
        "fit t.csv -k 5 --model latent-class --prior 0 --init random --tolerance 1e-9"
    )
    gains = np.diff([entry["log_likelihood"] for entry in result["history"]])
    assert len(gains) > 30 and gains.min() > -1e-3
