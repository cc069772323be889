"""-k auto and -k LOW:HIGH, and the groups that modes cannot see."""

import numpy as np
import pytest
from support import mixed, write_values

from bkmodes_cli.models import options
from bkmodes_cli.models.latent_class.scores import KScore, best_k

LC = "--model latent-class"


@pytest.mark.parametrize("ratio", [1, 10])
@pytest.mark.parametrize(
    ("kind", "k"),
    [
        ("baskets --rows 6000 -k 5 --rate 0.35", 5),
        ("genotypes --rows 600 --columns 600 -k 3 --fst 0.06", 3),
    ],
)
def test_generated_groups_and_their_number_are_found(cli, kind, k, ratio):
    cli(f"generate {kind} --size-ratio {ratio} --seed 7 -o t.csv")
    result = cli.json("fit t.csv --drop truth -k auto", LC)
    assert result["k"] == k and [s["k"] for s in result["k_scores"]] == list(range(1, k + 4))
    assert result["k_scores"][k - 1]["bic"] == result["bic"] and not result["warnings"]
    assert cli.json("evaluate t-kauto-latent-class t.csv --truth truth")["ari"] > 0.95
    if (kind[0], ratio) == ("g", 10):  # the smallest group has fewer rows than parameters
        assert result["k_choice"]["criterion"] == "icl"


@pytest.mark.parametrize("shape", [(3000, 20), (200, 8), (150, 900)])
def test_noise_has_one_class(cli, shape):
    write_values("t.csv", np.random.default_rng(1).integers(0, 3, shape))
    assert "K = 1 has the lowest BIC" in cli("fit t.csv -k auto", LC)


def test_a_range_is_tried_whole_and_a_ceiling_is_named(cli, monkeypatch):
    write_values("t.csv", mixed(0, 3000, 14, 5)[0])
    result = cli.json("fit t.csv -k 3:10 --n-init 2", LC)
    assert result["k"] == 5 and [s["k"] for s in result["k_scores"]] == list(range(3, 11))
    assert not result["k_choice"]["at_ceiling"] and len(result["start_log_likelihoods"]) == 2
    monkeypatch.setattr(options, "AUTO_CEILING", 4)
    assert "That is the ceiling" in cli("fit t.csv -k auto", LC) and "-k 4:8" in cli.out


def test_the_scores_that_are_shown_bear_out_the_choice_and_its_bounds(cli):
    write_values("t.csv", mixed(0, 3000, 9, 3)[0])
    for low in (4, 5, 6):
        result = cli.json(f"fit t.csv -k {low}:{low + 1}", LC)
        assert best_k([KScore(**score) for score in result["k_scores"]]) == result["k"]
        assert ("looks below" in result["k_choice"]["reason"]) == (result["k"] == low)
    write_values("six.csv", np.tile(np.arange(6)[:, None], (100, 4)))
    assert "too few distinct rows" in cli("fit six.csv -k auto", LC) and "further" not in cli.out


def test_one_heavy_row_does_not_hide_the_others_groups(cli):
    values, truth = mixed(1, 2000, 14, 3)
    write_values("t.csv", values, w=[10**6] + [1] * 1999)
    write_values("light.csv", values[1:], truth=truth[1:])
    cli("fit t.csv --weight w -k 4 -o run", LC)
    assert cli.json("evaluate run light.csv --nearest --truth truth")["ari"] > 0.9
