import naive.kmodes
import numpy as np
import pytest
from support import read_json, read_labels, same_files, write_codes, write_csv
from support.exports import answers, write
from support.tables import CODE_COLUMNS, CODES

from bkmodes_cli import BKModes
from bkmodes_cli.models.kmodes.starts import METHODS


@pytest.mark.parametrize("init", METHODS)
def test_a_weight_equals_the_row_written_that_often(cli, init):
    codes, weights = CODES[:300], np.random.default_rng(1).integers(1, 4, 300)
    write_codes("weighted.csv", np.column_stack([codes, weights]))
    write_codes("repeated.csv", np.repeat(codes, weights, axis=0))
    first = cli.json(f"fit weighted.csv --weight c9 -k 5 --init {init} --refine 1 -o a")
    second = cli.json(f"fit repeated.csv -k 5 --init {init} --refine 1 -o b")
    assert same_files("a", "b", ["centers.csv", "clusters.csv"])
    assert (first["cost"], first["sd"]) == (second["cost"], second["sd"])
    np.testing.assert_array_equal(np.repeat(read_labels("a"), weights, axis=1), read_labels("b"))


def test_decimal_and_zero_weights(cli):
    units = np.random.default_rng(2).integers(0, 40, len(CODES))
    write_csv(
        "t.csv",
        [[*row, u / 100] for row, u in zip(CODES, units, strict=True)],
        [*CODE_COLUMNS, "w"],
    )
    result, repeated = cli.json("fit t.csv --weight w -k 5 -o run"), np.repeat(CODES, units, axis=0)
    centers, _, distances, _ = naive.kmodes.k_modes(repeated, naive.kmodes.bisect(repeated, 5))
    assert (result["cost"], result["sd"]) == (distances.sum() / 100, distances.mean())
    matrix = naive.kmodes.distance_matrix(CODES, centers)
    np.testing.assert_array_equal(read_labels("run"), [matrix.argmin(axis=1), matrix.min(axis=1)])
    cli("recode t.csv --weight w -o store")
    assert [cli.json("evaluate run", data)["cost"] for data in ("t.csv", "store")] == [
        result["cost"]
    ] * 2


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1, -2], "row 2 of column w is '-2'"), ([1, ""], "is missing"), (["nan", 1], "'nan'"),
     ([0, 0], "all zero"), ([1, "1e400"], "from 0 to"), (["1e12", "0.000001"], "too large")],
)  # fmt: skip
def test_bad_weights(cli, weights, cause):
    write_csv("t.csv", list(zip("ab", weights, strict=True)), ["x", "w"])
    assert cause in cli.refuses("fit t.csv --header --weight w -k 1")


def write_weighted(factor, path="t.csv"):
    columns, _ = answers(300)
    weights = np.random.default_rng(0).integers(0, 40, 300)
    write(columns | {"w": [repr(float(factor * weight)) for weight in weights]}, path)
    return weights


@pytest.mark.parametrize("factor", [2**-40, 1e-7 / 3, 1234.5])
def test_only_the_proportions_of_survey_weights_matter(cli, factor):
    fit = "fit t.csv --model latent-class -k 2 --weight w --weight-kind survey -o"
    weights = write_weighted(1)
    cli(fit, "plain")
    write_weighted(factor)
    result = cli.json(fit, "scaled")
    assert "warning" not in cli.err and result["weight_kind"] == "survey"
    assert result["total_weight"] == pytest.approx(np.count_nonzero(weights), abs=1e-3)
    assert same_files("plain", "scaled", ["labels.csv", "probabilities.csv"])
    cli("evaluate scaled t.csv")
    assert "warning" not in cli.err


def test_a_store_of_counts_and_python_give_the_same_survey_fit(cli):
    weights = write_weighted(100)
    cli("fit t.csv -k 2 --weight w --weight-kind survey -o direct")
    cli("recode t.csv --weight w -o store")
    cli("fit store -k 2 --weight-kind survey -o later")
    assert same_files("direct", "later", ["clusters.csv", "model.json"])
    model = BKModes(2, drop="w", weight_kind="survey").fit("t.csv", sample_weight=weights)
    assert model.cost_ == read_json("direct/result.json")["cost"]
    cli("recode t.csv --weight w --weight-kind survey -o survey")
    assert "already read" in cli.refuses("fit survey -k 2 --weight-kind count")


@pytest.mark.parametrize(("factor", "is_named"), [(1, False), (100.3, True), (1e-4, True)])
def test_weights_that_are_no_counts_get_the_option_named(cli, factor, is_named):
    write_weighted(factor)
    cli("fit t.csv --model latent-class -k 2 --weight w -o run")
    assert ("--weight-kind survey" in cli.err) == is_named and "power of ten" not in cli.err


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize(
    ("data", "factor", "is_named"),
    [
        ("t.csv --weight w", 1, True),
        ("store", 1, True),
        ("t.csv --weight w", 0.5, False),
        ("t.csv --weight w --weight-kind survey", 1, False),
    ],
)
def test_segment_says_when_it_takes_whole_numbers_for_survey_weights(cli, data, factor, is_named):
    weights = write_weighted(factor)
    cli("recode t.csv --weight w -o store")
    printed = cli("segment", data, "-k 2 -o run")
    assert ("--weight-kind count" in cli.err) == is_named
    assert f"leave out {np.count_nonzero(weights == 0)} rows of weight 0" in printed
    if is_named:
        printed = cli("segment", data, "-k 2 -o run --force --weight-kind count")
        assert f"which makes {weights.sum():,} rows" in printed and "warning" not in cli.err


def test_the_kind_without_weights_is_warned_of(cli):
    write_weighted(1)
    cli("recode t.csv --weight-kind survey -o store")
    assert "has no effect" in cli.err
