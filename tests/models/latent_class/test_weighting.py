"""The scale of the weights, and where EM stops."""

import math

import numpy as np
import pytest
from support import mixed, read_csv, read_json, write_values

from bkmodes_cli.models.latent_class import local_search, sample

LC = "--model latent-class -k 3"
RNG = np.random.default_rng(0)
WEIGHTS = {
    "equal": np.ones(800),
    "counts": RNG.integers(0, 5, 800),
    "survey": RNG.integers(30, 250, 800) / 100,
}


@pytest.fixture(autouse=True)
def few_moves(monkeypatch):
    monkeypatch.setattr(local_search, "MAX_MOVES", 3)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_scaling_all_weights_leaves_maximum_likelihood_as_it_is(cli, monkeypatch, kind, sampled):
    if sampled:
        monkeypatch.setattr(sample, "MIN_ROWS", 200)
        monkeypatch.setattr(sample, "ROWS_EACH", 1)
    values, results = mixed(2, 800, 7, 3, spread=1)[0], {}
    for scale in (1, 1000, 0.001, 37):
        write_values("t.csv", values, w=np.round(WEIGHTS[kind] * scale, 6))
        results[scale] = cli.json(f"fit t.csv --weight w --prior 0 -o run{scale}", LC)
    for scale, result in results.items():
        assert result["iterations"] == results[1]["iterations"]
        assert result["log_likelihood"] == pytest.approx(scale * results[1]["log_likelihood"], 1e-9)
        assert result["history"][-1]["log_likelihood"] == pytest.approx(result["log_likelihood"])
        penalty = result["n_parameters"] * math.log(result["total_weight"])
        assert result["bic"] == pytest.approx(penalty - 2 * result["log_likelihood"])
        assert read_csv(f"run{scale}/labels.csv") == read_csv("run1/labels.csv")
        found, expected = (read_json(f"run{s}/model.json")["probabilities"] for s in (scale, 1))
        np.testing.assert_allclose(found, expected, atol=1e-9)
    assert results[1000]["row_bic"] == pytest.approx(results[1000]["bic"])


@pytest.mark.parametrize("prior", ["0", "auto"])
def test_heavy_counts_do_not_stop_em_early(cli, prior):
    """One row of weight 1 makes the others true counts."""
    write_values("t.csv", mixed(2, 800, 5, 3, spread=1)[0], w=[1] + [1000] * 799)
    call = f"fit t.csv --weight w --prior {prior} {LC}"
    usual, exact = cli.json(call, "-o usual"), cli.json(call, "--tolerance 1e-9 -o exact")
    assert usual["log_likelihood"] == pytest.approx(exact["log_likelihood"], abs=5)


@pytest.mark.parametrize(
    ("mean", "is_doubted"), [(0.45, True), (0.55, False), (1.9, False), (2.1, True)]
)
def test_fractional_counts_far_from_1_are_suspected_to_be_survey_weights(cli, mean, is_doubted):
    write_values("t.csv", mixed(2, 100, 5, 2)[0], w=np.round([mean - 0.2, mean + 0.2] * 50, 2))
    cli("fit t.csv --weight w --model latent-class -k 1 -o run")
    assert (f"The mean weight is {mean}," in cli.err) == is_doubted
