"""--ordinal: distances by steps, and medians as centers."""

import numpy as np
import pytest
from sklearn.metrics import silhouette_score
from support import read_json, read_table, same_files, write_csv

RANDOM, N = np.random.default_rng(0), 400

GRADES = ["fail", "fair", "good, really", "best"]

ORDER = """--ordinal 'grade=fail,fair,"good, really",best' --ordinal likert"""

LEVELS = np.column_stack([RANDOM.choice([0, 2, 3, 4], N), RANDOM.integers(0, 4, N)])

LEVELS[RANDOM.random(LEVELS.shape) < 0.1] = -1

TOWNS, WEIGHTS = RANDOM.choice([*"abc"], N), RANDOM.integers(1, 4, N)


@pytest.fixture(autouse=True)
def table():
    rows = [
        [likert + 1 if likert >= 0 else "", GRADES[grade] * (grade >= 0), town, weight]
        for (likert, grade), town, weight in zip(LEVELS.tolist(), TOWNS, WEIGHTS, strict=True)
    ]
    write_csv("t.csv", rows, ["likert", "grade", "town", "w"])


def apart(levels, towns):
    """From each row to each of these."""
    steps = abs(LEVELS[:, None] - levels) * (LEVELS[:, None] >= 0) * (levels >= 0)
    return steps @ [1 / 4, 1 / 3] + (TOWNS[:, None] != towns)


@pytest.mark.parametrize(
    "options", ["", "--init cao", "--init huang --refine 2", "--model kprototypes --gamma 1"]
)
def test_distances_grow_by_steps_and_centers_are_medians(cli, options):
    result = cli.json("fit t.csv -k 5 --weight w -o run", ORDER, options)
    centers, labels = read_table("run/centers.csv"), read_table("run/labels.csv")
    levels = np.array(
        [[int(v) - 1 for v in centers["likert"]], [*map(GRADES.index, centers["grade"])]]
    ).T
    distances, clusters = apart(levels, centers["town"]), np.array(labels["cluster"], int)
    np.testing.assert_allclose(np.array(labels["distance"], float), distances.min(axis=1))
    assert result["cost"] == pytest.approx(WEIGHTS @ distances.min(axis=1))
    for cluster, center in enumerate(levels):
        own = np.repeat(LEVELS[clusters == cluster], WEIGHTS[clusters == cluster], axis=0)
        assert [np.quantile(c[c >= 0], 0.5, method="lower") for c in own.T] == center.tolist()
    cli("predict run t.csv -o labels.csv")
    assert read_table("labels.csv") == labels
    for more in ("", "--labels run/labels.csv"):
        assert cli.json("evaluate run t.csv", more)["cost"] == pytest.approx(result["cost"])
        assert "warning" not in cli.err
    again = cli.json(
        "fit t.csv --centers run --weight w -o again", ORDER, options * ("model" in options)
    )
    assert again["iterations"] == 2 and same_files("run", "again")
    trait = cli.json("report run")["clusters"][0]["traits"][0]
    is_it = np.array(read_table("t.csv")[trait["column"]]) == trait["value"]
    is_known = np.array(read_table("t.csv")[trait["column"]]) != ""
    assert trait["overall"] == pytest.approx(WEIGHTS @ is_it / (WEIGHTS @ is_known), abs=1e-4)


def test_the_silhouette_goes_by_steps(cli):
    cli("fit t.csv -k 3 --drop w -o run", ORDER)
    labels = read_table("run/labels.csv")["cluster"]
    expected = silhouette_score(apart(LEVELS, TOWNS), labels, metric="precomputed")
    assert cli.json("evaluate run t.csv")["silhouette"] == pytest.approx(expected)


def test_a_store_can_be_ordered_before_or_after(cli):
    assert cli("recode t.csv -o ordered", ORDER).count("ordinal") == 2
    cli("recode t.csv -o plain")
    versions = [read_json(f"{name}/meta.json")["format_version"] for name in ("ordered", "plain")]
    assert versions == [2, 1]
    cli("fit ordered -k 4 -o a")
    cli("fit plain -k 4 -o b", ORDER)
    assert same_files("a", "b", ["labels.csv", "centers.csv", "profile.json"])
    assert "another order" in cli.refuses("fit ordered -k 4 --ordinal grade=best,fail")
    assert cli.json("fit ordered -k 2 --model latent-class --init random")["ordinal_columns"] == []


def test_scales_without_a_small_common_multiple_come_near_one_mismatch(cli):
    write_csv("t.csv", [[0, 0, "a"], *([i, i % 4, "a"] for i in range(11)), [10, 3, "b"]], [*"xyz"])
    cli("fit t.csv --header -k 1 --ordinal x,y -o run")
    write_csv("run/centers.csv", [[0, 0, "a"]], [*"xyz"])
    write_csv("ends.csv", [[10, 3, "b"]], [*"xyz"])
    assert cli.json("evaluate run ends.csv --nearest")["cost"] == pytest.approx(1 + 0.9 + 1)


def test_bins_can_be_ordered_and_a_new_number_takes_the_nearest_level(cli):
    write_csv("t.csv", [[i * 7 % 900, i % 3 * 10] for i in range(900)], ["x", "y"])
    assert "--bin x:10" in cli.refuses("fit t.csv -k 1 --ordinal x")
    cli("fit t.csv -k 1 --bin x:3 --ordinal x,y -o run")
    assert read_table("run/centers.csv") == {"x": ["300 to <600"], "y": ["10"]}
    write_csv("new.csv", [[5000, 12], [400, 99]], ["x", "y"])
    assert cli("predict run new.csv -o -").split()[1:] == ["0,0.5", "0,0.5"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--ordinal town=a,b", f"'c' in row {[*TOWNS].index('c') + 1}, which is not in its order"),
     ("--ordinal town", "Give the order"), ("--ordinal town=a,b,a", "different values"),
     ("--ordinal town=a,b,c --drop town", "another option"),
     ("--ordinal likert --model latent-class", "takes no --ordinal")],
)  # fmt: skip
def test_wrong_calls(cli, options, cause):
    assert cause in cli.refuses("fit t.csv -k 2", options)


def test_a_new_value_outside_the_order_is_an_error(cli):
    cli("fit t.csv -k 2 --columns grade,likert -o run", ORDER)
    write_csv("new.csv", [[1, "fair"], [2, "superb"]], ["likert", "grade"])
    assert "'superb' in row 2" in cli.refuses("predict run new.csv -o labels.csv")
