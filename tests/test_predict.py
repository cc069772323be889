"""predict, weights, and evaluate's further scores."""

import shutil
import subprocess
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import silhouette_score
from support import COMMAND, read_csv, read_labels, same_files, tie_heavy, write_codes, write_csv

from bkmodes_cli.models.kmodes.starts import METHODS

CODES = tie_heavy(0, 1400, 8)
NAMES = [f"c{c + 1}" for c in range(8)]


@pytest.fixture
def centers(cli):
    write_codes("t.csv", CODES)
    cli("fit t.csv -k 6 -o run")
    return np.array(read_csv("run/centers.csv")[1:], int)


def test_training_data_gets_the_runs_labels_from_the_model_alone(cli):
    rng = np.random.default_rng(0)
    rows = [
        [f"id{i}", rng.choice(["Yes", "yes", "no", "NA"]), rng.random(), rng.zipf(1.2), i % 3]
        for i in range(3000)
    ]
    write_csv("t.csv", rows, ["id", "a", "b", "c", "d"], delimiter=";")
    reading = "--keep id --fold-case --na NA --bin b:4 --high-cardinality lump"
    cli("recode t.csv -o store", reading)
    cli("fit t.csv -k 9 -o run --column-weight a=2", reading)
    Path("model").mkdir()
    shutil.copy("run/model.json", "model")
    for run, data in (("model", "t.csv"), ("model/model.json", "store")):
        cli("predict", run, data, "-o labels.csv --force")
        assert read_csv("labels.csv") == read_csv("run/labels.csv")
        assert "warning" not in cli.err


def test_columns_are_matched_by_name(cli, centers):
    frame = pd.DataFrame(CODES, columns=NAMES)[NAMES[::-1]].assign(extra=range(1400))
    frame.to_parquet("t.parquet")
    frame[:1].to_csv("one.csv", index=False)
    cli("predict run t.parquet one.csv -o labels.csv")
    expected = read_csv("run/labels.csv")
    assert read_csv("labels.csv") == [*expected, expected[1]]
    frame.drop(columns="c3").to_csv("less.csv", index=False)
    assert "lacks column(s) c3" in cli.refuses("predict run less.csv -o other.csv")


def test_a_headerless_fit_reads_headerless_data(cli):
    write_csv("t.csv", CODES.tolist())
    write_csv("new.csv", [["new", *CODES[0, 1:]]])
    cli("fit t.csv -k 4 -o run")
    assert len(cli("predict run new.csv -o -").splitlines()) == 2


def test_unseen_values_match_nothing_and_are_counted(cli, centers):
    rows = CODES.astype(int)
    rows[:1000, 1], rows[:3, 4] = np.arange(100, 1100), 99
    write_codes("new.csv", rows)
    result = cli.json("predict run new.csv -o labels.npy")
    assert "c2 (1,000), c5 (3)" in result["warnings"][0]
    matrix = naive.distance_matrix(rows, centers)
    np.testing.assert_array_equal(np.load("labels.npy").T, [matrix.argmin(1), matrix.min(1)])


def test_runner_up_and_all_distances(cli, centers):
    heading, *lines = cli("predict run t.csv -o - --runner-up --all-distances").splitlines()
    found, matrix = (
        np.array([line.split(",") for line in lines], int),
        naive.distance_matrix(CODES, centers),
    )
    assert heading.startswith("cluster,distance,second_cluster,second_distance,distance_0,")
    np.testing.assert_array_equal(found[:, [0, 2]], np.argsort(matrix, kind="stable")[:, :2])
    np.testing.assert_array_equal(found[:, [1, 3]], np.sort(matrix)[:, :2])
    np.testing.assert_array_equal(found[:, 4:], matrix)


def test_a_closed_pipe_is_quiet(centers):
    write_codes("big.csv", np.tile(CODES, (100, 1)))
    line = [*COMMAND, "predict", "run", "big.csv", "-o", "-", "--quiet"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"cluster,distance\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait(60)) == (b"", 0)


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
        "t.csv", [[*row, u / 100] for row, u in zip(CODES, units, strict=True)], [*NAMES, "w"]
    )
    result, repeated = cli.json("fit t.csv --weight w -k 5 -o run"), np.repeat(CODES, units, axis=0)
    centers, _, distances, _ = naive.k_modes(repeated, naive.bisect(repeated, 5))
    assert (result["cost"], result["sd"]) == (distances.sum() / 100, distances.mean())
    matrix = naive.distance_matrix(CODES, centers)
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


@pytest.mark.parametrize(
    "options", ["", "--init cao", "--init kmodes++ --refine 2", "--refine 1 --max-iter 1"]
)
def test_a_column_weight_equals_the_column_written_that_often(cli, options):
    write_codes("t.csv", CODES)
    write_codes("wide.csv", np.repeat(CODES, [1, 3, 1, 1, 2, 1, 1, 1], axis=1))
    cost = cli.json("fit t.csv --column-weight c2=3 --column-weight 5=2 -k 7 -o a", options)["cost"]
    cli("fit wide.csv -k 7 -o b", options)
    assert same_files("a", "b", ["labels.csv", "clusters.csv"])
    first, second = cli.json("evaluate a t.csv"), cli.json("evaluate b wide.csv")
    assert (first["cost"], first["silhouette"]) == (cost, second["silhouette"])
    assert "NAME=N" in cli.refuses("fit t.csv -k 2 --column-weight c2=1.5")


def test_silhouette_and_ties(cli, centers):
    scores, (labels, _) = cli.json("evaluate run t.csv"), read_labels("run")
    assert scores["silhouette"] == pytest.approx(
        silhouette_score(CODES, labels, metric="hamming"), abs=1e-12
    )
    nearest = np.sort(naive.distance_matrix(CODES, centers))
    assert scores["tied"] == (nearest[:, 0] == nearest[:, 1]).mean()
    cli("fit t.csv -k 1 -o one")
    assert [cli.json("evaluate one t.csv")[key] for key in ("silhouette", "tied")] == [None, 0]


@pytest.mark.parametrize("form", ["bare", "named", "pandas", "npy"])
def test_scoring_another_tools_partition(cli, centers, form):
    labels = (CODES[:, 0] + CODES[:, 1]).astype(int) * 10 - 1
    labels[5] = 777  # alone in its cluster
    path = "other.npy" if form == "npy" else "other.csv"
    if form == "npy":
        np.save(path, labels)
    else:
        pd.Series(labels).to_csv(path, index=form == "pandas", header=form != "bare")
    scores = cli.json("evaluate run t.csv --labels", path)
    groups = {str(label): CODES[labels == label] for label in set(labels)}
    costs = {label: naive.cost(rows, [naive.mode(rows)]) for label, rows in groups.items()}
    assert {cluster["label"]: cluster["cost"] for cluster in scores["clusters"]} == costs
    assert scores["silhouette"] == pytest.approx(
        silhouette_score(CODES, labels, metric="hamming"), abs=1e-12
    )


def test_the_silhouette_counts_a_row_as_often_as_its_weight(cli):
    codes, weights = CODES[:400], np.random.default_rng(3).integers(0, 6, 400) ** 2
    write_codes("t.csv", np.column_stack([codes, weights]))
    cli("fit t.csv --weight c9 -k 4 -o run")
    repeated = (np.repeat(array, weights, axis=0) for array in (codes, read_labels("run")[0]))
    expected = silhouette_score(*repeated, metric="hamming")
    assert cli.json("evaluate run t.csv")["silhouette"] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("target", ["t.csv", "link.csv", "run/model.json"])
def test_not_even_force_replaces_an_input(cli, centers, target):
    Path("link.csv").symlink_to("t.csv")
    before = Path(target).read_bytes()
    assert "is also an input" in cli.refuses("predict run t.csv --force -o", target)
    assert Path(target).read_bytes() == before
