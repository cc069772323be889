"""What docs/reference/weights.md says of a weight, also where a fit draws samples."""

import naive.kmodes
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, silhouette_score
from support import mixed, read_json, read_labels, same_files, write_csv, write_values

from bkmodes_cli import BKModes, InputError
from bkmodes_cli.models.kmodes import refinement

VALUES, TRUTH = mixed(0, 600, 8, 3)

WHOLE = np.random.default_rng(0).integers(1, 8, 600)

SCORES = ("sd", "purity", "ari", "nmi", "silhouette", "tied")


def scores(cli, weights, truth=TRUTH):
    write_values("t.csv", VALUES, w=weights, truth=truth)
    cli("fit t.csv -k 3 --weight w --drop truth -o run --force")
    found = cli.json("evaluate run t.csv --truth truth")
    return {name: found[name] for name in SCORES}


@pytest.mark.parametrize("weight", [1, 0.5, 0.001, round(1 / 600, 6)])
def test_equal_weights_up_to_1_score_as_none(cli, weight):
    found, labels = scores(cli, [weight] * 600), read_labels("run")[0]
    assert found["ari"] == pytest.approx(adjusted_rand_score(TRUTH, labels), abs=1e-12)
    silhouette = silhouette_score(VALUES, labels, metric="hamming")
    assert found["silhouette"] == pytest.approx(silhouette, abs=1e-12)


def test_weights_that_are_scaled_down_score_as_whole_ones(cli):
    whole = scores(cli, WHOLE)
    repeated = (np.repeat(each, WHOLE) for each in (TRUTH, read_labels("run")[0]))
    assert whole["ari"] == pytest.approx(adjusted_rand_score(*repeated), abs=1e-12)
    for scale in (10, 8, 1000):
        assert scores(cli, WHOLE / scale) == pytest.approx(whole, abs=1e-12)


def test_shares_that_sum_to_1_find_no_agreement_with_random_classes(cli):
    random = np.random.default_rng(1)
    shares = random.dirichlet(np.full(600, 4.0)).round(6)
    assert abs(scores(cli, shares, random.integers(0, 3, 600))["ari"]) < 0.02
    assert " 0 rows" not in cli("report run")  # a size is not rounded to 0


@pytest.mark.usefixtures("brief_search")
def test_small_weights_choose_the_same_k(cli):
    write_values("t.csv", VALUES, w=[0.001] * 600)
    for call in ("fit t.csv -k auto -o run", "sweep t.csv -k 1:5 -o sweep"):
        cli(call, "--model latent-class --weight w --tolerance 1e-4")
    assert read_json("run/result.json")["k"] == cli.json("report sweep")["suggested_k"]["t"] == 3


@pytest.mark.parametrize("n_copies", [1, 60])
@pytest.mark.parametrize(
    "options",
    ["--init kmodes++", "--init sun", "--init bai", "--init jiang-distance", "--refine 2",
     "--model latent-class --tolerance 1e-3 --init random"],
)  # fmt: skip
@pytest.mark.usefixtures("brief_search")
def test_whole_weights_are_repeats(cli, options, n_copies):
    """With 60 copies the starts that draw a sample do so."""
    write_values("weighted.csv", VALUES[:200], w=WHOLE[:200] * n_copies)
    write_values("repeated.csv", np.repeat(VALUES[:200], WHOLE[:200] * n_copies, axis=0))
    cli("fit weighted.csv --weight w -k 4 -o weighted", options)
    cli("fit repeated.csv -k 4 -o repeated", options)
    assert same_files("weighted", "repeated", ["centers.csv", "clusters.csv"])


def test_refinement_on_a_sample_minimises_the_same_cost(cli, monkeypatch):
    monkeypatch.setattr(refinement, "SAMPLE_ROWS", 100)
    monkeypatch.setattr(refinement, "SAMPLE_ROWS_EACH", 10)
    write_values("weighted.csv", VALUES, w=WHOLE)
    write_values("repeated.csv", np.repeat(VALUES, WHOLE, axis=0))
    result = cli.json("fit weighted.csv --weight w -k 9 --refine 3 -o run")
    assert result["cost"] < result["refine_rounds"][0]["cost_before"]
    assert cli.json("evaluate run repeated.csv --nearest")["cost"] == result["cost"]
    assert "each row counts once" in cli.err
    assert "--nearest" in cli.refuses("evaluate run repeated.csv")


def test_a_row_of_weight_0_only_orders_the_categories(cli):
    rows = [["b", "x", 0], ["a", "x", 1], ["b", "y", 1]]
    for kept, mode, example in ((rows, "b", 2), (rows[1:], "a", 1)):
        write_csv("t.csv", kept, ["p", "q", "w"])
        cli("fit t.csv --header --weight w -k 1 -o run --force")
        model, profile = read_json("run/model.json"), read_json("run/profile.json")
        assert model["columns"][0]["categories"][model["centers"][0][0]] == mode
        assert profile["clusters"][0]["nearest"]["row"] == example


def test_the_largest_weights_are_scored_exactly(cli):
    heavy = "--column-weight c1-c8=1000"
    write_values("t.csv", VALUES, w=[1] * 600)
    cli("fit t.csv -k 3 --weight w -o run", heavy)
    labels, distances = read_labels("run")
    write_values("new.csv", np.tile(VALUES, (10, 1)), w=[10**12] * 6000)
    found = cli.json("evaluate run new.csv --nearest")
    assert found["cost"] == 10**13 * int(distances.sum()) > 2**63
    means = [
        (naive.kmodes.distance_matrix(VALUES, VALUES[labels == i])).mean(axis=1) for i in range(3)
    ]
    own = np.choose(labels, means)
    other = np.where(np.arange(3)[:, None] == labels, np.inf, means).min(axis=0)
    assert found["silhouette"] == pytest.approx(((other - own) / np.maximum(own, other)).mean())
    assert "too large" in cli.refuses("fit new.csv -k 3 --weight w", heavy)


@pytest.mark.parametrize(
    ("weights", "said"),
    [([1e12, 0.001] * 300, "must be under 9e+12"), ([1e-7] * 600, "all zero at 6 decimals"),
     ([1e-7, 1] * 300, "some to 0")],
)  # fmt: skip
def test_limits_are_named(cli, weights, said):
    write_values("t.csv", VALUES, w=weights)
    cli.status("recode t.csv --weight w -o store")
    assert said in cli.err


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_score_takes_the_weights_that_fit_takes(bad):
    model, weights = BKModes(3).fit(VALUES), np.where(np.arange(600) == 4, bad, 1)
    for method in (model.fit, model.score):
        with pytest.raises(InputError, match="weight in row 5"):
            method(VALUES, sample_weight=weights)
