"""fit, init and evaluate, as a script sees them."""

import os
import pty
import subprocess
from pathlib import Path

import naive
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn import metrics
from support import (
    COMMAND,
    read_csv,
    read_json,
    read_labels,
    run_process,
    same_files,
    tie_heavy,
    write_codes,
    write_csv,
)

WORDS = np.array(["red", "-1", "007", "a, b", "", "né"])
NAMES = list("abcdefghi")


@pytest.fixture
def words():
    values = WORDS[tie_heavy(0, 2700, 9, most=6)]
    write_csv("t.csv", values.tolist(), NAMES)
    return values


@pytest.mark.parametrize("seed", range(3))
def test_csv_parquet_and_store_equal_the_reference(cli, seed):
    values = WORDS[::-1][tie_heavy(seed, 6500, 9, most=6)]
    write_csv("t.csv", values.tolist(), NAMES)
    pq.write_table(pa.table(list(values.T), NAMES), "t.parquet", row_group_size=1000)
    cli("recode t.csv -o t.store")
    codes, categories, _ = naive.recode(values)
    centers, labels, distances, iterations = naive.k_modes(codes, naive.bisect(codes, 11))
    written = [[categories[c][code] for c, code in enumerate(center)] for center in centers]
    for data in ("t.csv", "t.parquet", "t.store"):
        for threads in (1, 2, 3):
            result = cli.json(f"fit {data} -k 11 --threads {threads} -o run --force")
            assert read_csv("run/centers.csv") == [NAMES, *written]
            np.testing.assert_array_equal(read_labels("run"), [labels, distances])
            assert (result["cost"], result["iterations"]) == (distances.sum(), iterations)


def test_the_run_directory(cli, words):
    summary = cli("fit t.csv -k 4")
    run, result = Path("t-k4-bisect"), read_json("t-k4-bisect/result.json")
    labels, distances = read_labels(run)
    assert f"SD {distances.mean():.4f}" in summary and str(run) in summary
    assert "comma-separated, header" in cli.err
    assert read_csv(run / "labels.csv")[0] == ["cluster", "distance"]
    heading, *clusters = read_csv(run / "clusters.csv")
    assert heading == ["cluster", "size", "cost", "sd"]
    for cluster, row in enumerate(clusters):
        own = distances[labels == cluster]
        assert [*map(int, row[:3]), float(row[3])] == [cluster, len(own), own.sum(), own.mean()]
    expected = {"format_version": 1, "n_rows": 2700, "n_columns": 9, "k": 4, "init": "bisect"}
    expected |= {"seed": 0, "converged": True, "dropped_columns": [], "warnings": []}
    assert {key: result[key] for key in expected} == expected
    assert result["version"] and result["threads"] >= 1
    assert [entry["iteration"] for entry in result["history"]][-1] == result["iterations"]
    assert list(result["seconds"]) == [
        "startup",
        "recode",
        "init",
        "kmodes",
        "refine",
        "write",
        "total",
    ]


def test_json_and_quiet(cli, words):
    assert cli.json("fit t.csv -k 3 -o a") == read_json("a/result.json")
    assert (cli("fit t.csv -k 3 -o b --quiet"), cli.err) == ("", "")


def test_an_id_column_is_dropped_with_a_warning(cli, words):
    write_csv("id.csv", [[f"id{i}", *row] for i, row in enumerate(words)], ["id", *NAMES])
    result = cli.json("fit id.csv -k 5 -o a")
    assert result["dropped_columns"] == ["id"]
    assert "256 or more categories: id" in result["warnings"][0]
    assert result["warnings"][0] in cli.err
    cli("fit t.csv -k 5 -o b")
    assert same_files("a", "b")


@pytest.mark.parametrize("data", ["t.csv", "t.store"])
@pytest.mark.parametrize(
    "option",
    ["--drop a,3-5,9", "--drop 1 --drop c:e,i", "--columns b,6-8", "--columns 2,f-i --drop i"],
)
def test_choosing_columns(cli, words, data, option):
    cli("recode t.csv -o t.store")
    write_csv("few.csv", words[:, [1, 5, 6, 7]].tolist(), list("bfgh"))
    cli("fit few.csv -k 6 -o a")
    assert sorted(cli.json("fit", data, "-k 6 -o b", option)["dropped_columns"]) == list("acdei")
    assert same_files("a", "b")


@pytest.mark.parametrize("init", ["bisect", "cao", "random"])
def test_init_then_centers_equals_fit(cli, words, init):
    cli(f"init t.csv -k 7 --init {init} --seed 3 -o start.csv")
    cli("fit t.csv -k 7 --centers start.csv")
    cli(f"fit t.csv -k 7 --init {init} --seed 3 -o direct")
    assert same_files("t-k7-centers", "direct")
    assert cli.json("fit t.csv --centers direct/centers.csv -o again")["iterations"] == 2
    assert same_files("again", "direct")


def test_centers_are_matched_by_name_and_may_hold_new_values(cli):
    write_csv("t.csv", [["x", "p"], ["x", "q"], ["y", "q"], ["y", "q"]], ["a", "b"])
    write_csv("start.csv", [["new", "x"], ["q", "y"]], ["b", "a"], delimiter=";")
    cli("fit t.csv --header --centers start.csv --max-iter 1 -o run")
    assert "'new' in b" in cli.err
    assert read_csv("run/centers.csv") == [["a", "b"], ["x", "new"], ["y", "q"]]
    assert read_labels("run").tolist() == [[0, 0, 1, 1], [1, 1, 0, 0]]


def test_stopping_at_the_limit_is_reported(cli, words):
    assert "NOT converged" in cli("fit t.csv -k 9 --init random --max-iter 1 -o run")
    assert not read_json("run/result.json")["converged"] and "--max-iter" in cli.err
    matrix = naive.distance_matrix(words, np.array(read_csv("run/centers.csv")[1:]))
    np.testing.assert_array_equal(read_labels("run"), [matrix.argmin(axis=1), matrix.min(axis=1)])


def test_other_label_formats(cli, words):
    for form in ("csv", "parquet", "npy", "none"):
        cost = cli.json(f"fit t.csv -k 5 -o {form} --labels-format {form}")["cost"]
        assert cli.json(f"evaluate {form} t.csv")["cost"] == cost
    expected = read_labels("csv")
    np.testing.assert_array_equal(np.load("npy/labels.npy").T, expected)
    table = pq.read_table("parquet/labels.parquet").to_pydict()
    np.testing.assert_array_equal([table["cluster"], table["distance"]], expected)
    assert not list(Path("none").glob("labels*"))


@pytest.mark.parametrize(("k", "n_classes"), [(1, 1), (1, 3), (6, 1), (6, 4), (12, 400)])
def test_scores_equal_scikit_learn(cli, k, n_classes):
    codes = tie_heavy(k, 1500, 8)
    truth = (codes[:, 0] + np.arange(1500) * (n_classes > 9)) % n_classes
    write_codes("t.csv", np.column_stack([codes, truth]))
    result = cli.json(f"fit t.csv -k {k} --drop 9 -o run")
    scores, (labels, _) = cli.json("evaluate run t.csv --truth c9"), read_labels("run")
    assert (scores["cost"], scores["sd"]) == (result["cost"], result["sd"])
    assert [cluster["size"] for cluster in scores["clusters"]] == np.bincount(labels).tolist()
    assert scores["purity"] == metrics.cluster.contingency_matrix(truth, labels).max(0).sum() / 1500
    assert scores["ari"] == pytest.approx(metrics.adjusted_rand_score(truth, labels), abs=1e-12)
    assert scores["nmi"] == pytest.approx(
        metrics.normalized_mutual_info_score(truth, labels), abs=1e-9
    )


def test_evaluate_recomputes_from_the_files(cli, words):
    cost = cli.json("fit t.csv -k 3 -o run")["cost"]
    write_csv("run/labels.csv", [[1, 0]] * len(words), ["cluster", "distance"])
    assert cli.json("evaluate run t.csv")["cost"] == (words != read_csv("run/centers.csv")[2]).sum()
    assert "not those of the fit" in cli.err
    assert cli.json("evaluate run t.csv --nearest")["cost"] == cost
    write_csv("short.csv", words[:50].tolist(), NAMES)
    assert "--nearest" in cli.refuses("evaluate run short.csv")


def test_a_terminal_gets_bars():
    write_codes("t.csv", tie_heavy(0))
    leader, follower = pty.openpty()
    code = "from bkmodes_cli.cli import console, main; console.BAR_DELAY = 0; main.main()"
    line = [COMMAND[0], "-c", code, "fit", "t.csv", "-k", "9"]
    env = os.environ | {"TERM": "xterm"}
    subprocess.run(
        line, stderr=follower, stdout=subprocess.DEVNULL, env=env, check=True, timeout=60
    )
    assert "━" in os.read(leader, 1 << 16).decode(errors="ignore")
    assert "━" not in run_process("fit", "t.csv", "-k", "8").stderr


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    done = run_process(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported
    assert not imported & {"numba", "pyarrow", "numpy", "llvmlite"}
