"""fit --model latent-class, and the commands that read its runs."""

import json
import math
from pathlib import Path

import naive.latent_class
import numpy as np
import pytest
from support import (
    SHARED,
    long,
    mixed,
    needs_shared,
    read_csv,
    read_json,
    same_files,
    shared_table,
    write_csv,
    write_values,
)

from bkmodes_cli import BKModes, InputError
from bkmodes_cli.engine.rows import differences, duplicates
from bkmodes_cli.engine.system import workspace
from bkmodes_cli.models.latent_class import results, sample

LC = "--model latent-class"

FILES = ("centers.csv", "labels.csv", "clusters.csv", "probabilities.csv", "profile.json")

VALUES, TRUTH = mixed(0, 1500, 10, 3, gaps=0.15)


@pytest.fixture(autouse=True)
def table(brief_search):
    write_values("t.csv", VALUES)


def read_model(run, values):
    """From probabilities.csv, for the columns and values of `write_values`."""
    shares = np.array(read_json(f"{run}/model.json")["shares"])
    tables = [np.ones((n + 1, len(shares))) for n in values.max(axis=0)]
    for cluster, column, value, probability in read_csv(f"{run}/probabilities.csv")[1:]:
        tables[int(column[1:]) - 1][int(value[1:]), int(cluster)] = float(probability)
    return tables, shares


def numbers(path):
    return np.array(read_csv(path)[1:], float)


def test_a_run_holds_what_a_plain_recount_gives(cli):
    result, ones = cli.json("fit t.csv -k 3", LC), np.ones(len(VALUES))
    run = "t-k3-latent-class"
    tables, shares = read_model(run, VALUES)
    posterior, log_likelihood = naive.latent_class.e_step(VALUES, ones, tables, shares)
    n_parameters = 2 + 3 * sum(len(set(column) - {-1}) - 1 for column in VALUES.T)
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=0.005)
    assert (result["model"], result["format_version"]) == ("latent-class", 2)
    assert result["n_parameters"] == n_parameters and result["converged"] and not result["warnings"]
    assert result["bic"] == pytest.approx(-2 * log_likelihood + n_parameters * math.log(1500))
    assert result["aic"] == pytest.approx(-2 * log_likelihood + 2 * n_parameters)
    assert result["entropy"] == pytest.approx(naive.latent_class.entropy(posterior, ones), abs=1e-4)
    assert shares.tolist() == sorted(shares, reverse=True)

    assert read_csv(f"{run}/labels.csv")[0] == ["cluster", "distance", "probability"]
    labels, distances, probabilities = numbers(f"{run}/labels.csv").T
    np.testing.assert_array_equal(labels, posterior.argmax(axis=1))
    np.testing.assert_allclose(probabilities, posterior.max(axis=1), atol=2e-5)
    centers = np.array([[int(v[1:]) for v in row] for row in read_csv(f"{run}/centers.csv")[1:]])
    np.testing.assert_array_equal(centers, np.array([(t * (t < 1)).argmax(0) for t in tables]).T)
    mismatches = (centers[labels.astype(int)] != VALUES) & (VALUES >= 0)
    np.testing.assert_array_equal(distances, mismatches.sum(axis=1))
    assert (result["cost"], result["sd"]) == (distances.sum(), distances.mean())
    assert result["certainty"][-1] == {"from": 0.99, "size": (probabilities >= 0.99).sum()}

    again, _, _ = naive.latent_class.em(VALUES, ones, tables, shares, result["strengths"], 1)
    assert max(abs(a - b)[b < 1].max() for a, b in zip(again, tables, strict=True)) < 1e-4


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("options", ["-k 4 --refine 2", "-k auto", "-k 3 --init random --prior 0"])
def test_the_same_bytes_on_any_threads_memory_and_merging(cli, monkeypatch, options, sampled):
    if sampled:
        monkeypatch.setattr(sample, "MIN_ROWS", 900)
        monkeypatch.setattr(sample, "ROWS_EACH", 1)
    write_values("t.csv", mixed(1, 6000, 6, 3, most=3, gaps=0.02)[0])
    cli("fit t.csv --threads 1 -o one", LC, options)
    monkeypatch.setattr(duplicates, "WORTH_MERGING", 0)
    monkeypatch.setattr(differences, "MAX_CELLS", 3000)
    monkeypatch.setattr(workspace, "SMALL", 1000)
    result = cli.json("fit t.csv --threads 3 --max-memory 1M -o three", LC, options)
    assert same_files("one", "three", FILES) and result["spilled_bytes"]
    assert result["log_likelihood"] == read_json("one/result.json")["log_likelihood"]


@pytest.mark.parametrize("sampled", [False, True])
def test_a_weight_equals_the_row_written_that_often(cli, monkeypatch, sampled):
    if sampled:
        monkeypatch.setattr(sample, "MIN_ROWS", 900)
    weights = np.random.default_rng(0).integers(0, 4, len(VALUES))
    weights[:200] += 1  # so that the values first appear in the same order
    write_values("w.csv", VALUES, w=weights)
    write_values("r.csv", np.repeat(VALUES, weights, axis=0))
    first = cli.json("fit w.csv --weight w -k 3 --refine 1 -o a", LC)
    second = cli.json("fit r.csv -k 3 --refine 1 -o b", LC)
    assert same_files("a", "b", ["probabilities.csv", "clusters.csv"])
    assert all(first[key] == second[key] for key in ("log_likelihood", "bic", "entropy"))
    labels = np.repeat(numbers("a/labels.csv"), weights, axis=0)
    np.testing.assert_array_equal(labels, numbers("b/labels.csv"))
    assert cli.json("evaluate a w.csv")["log_likelihood"] == first["log_likelihood"]


def test_small_weights_are_not_swamped_by_the_prior(cli):
    write_values("w.csv", VALUES, w=[0.001] * len(VALUES))
    small, plain = cli.json("fit w.csv --weight w -k auto -o a", LC), cli.json("fit t.csv -k 3", LC)
    assert small["log_likelihood"] == pytest.approx(plain["log_likelihood"] / 1000, rel=1e-5)
    assert small["k"] == 3 and "mean weight is 0.001" in small["warnings"][0]
    assert cli.json("evaluate a w.csv")["log_likelihood"] == pytest.approx(small["log_likelihood"])


def test_predict_and_evaluate(cli):
    write_values("t.csv", VALUES, id=range(1500), truth=TRUTH)
    result = cli.json("fit t.csv -k 3 --keep id --drop truth -o run", LC)
    cli("recode t.csv --keep id,truth -o store")
    for data in ("t.csv", "store"):
        cli("predict run/model.json", data, "-o labels.csv --force")
        assert read_csv("labels.csv") == read_csv("run/labels.csv")
        scores = cli.json("evaluate run", data, "--truth truth")
        assert scores["ari"] > 0.9 and not scores["warnings"] and scores["tied"] == 0
        assert all(scores[key] == result[key] for key in ("cost", "log_likelihood", "entropy"))
    assert "log_likelihood" not in cli.json("evaluate run t.csv --labels labels.csv")
    with pytest.raises(InputError, match="cannot load"):
        BKModes.load("run")


def test_new_rows_with_gaps_and_unseen_values(cli):
    cli("fit t.csv -k 3 -o run", LC)
    new = VALUES[:300].copy()
    new[:50, 0], new[50:60, 1], new[60] = -1, 9, -1  # the fit saw no blank in column 1
    write_values("new.csv", new, id=range(300))
    asked = "--runner-up --all-distances --all-probabilities"
    assert "By column: c2 (10)." in cli.json("predict run new.csv -o p.csv", asked)["warnings"][0]
    heading = "cluster,distance,probability,second_cluster,second_distance,second_probability,"
    assert Path("p.csv").read_text().startswith(heading + "distance_0,distance_1,distance_2,prob")
    tables, shares = read_model("run", VALUES)
    posterior, _ = naive.latent_class.e_step(
        np.where(new == 9, -1, new), np.ones(300), tables, shares
    )
    found, order = numbers("p.csv"), np.argsort(-posterior, axis=1)[:, :2]
    np.testing.assert_allclose(found[:, 9:], posterior, atol=2e-5)
    np.testing.assert_allclose(found[60, 9:], shares, atol=1e-5)
    np.testing.assert_array_equal(found[:, [0, 3]], order)
    np.testing.assert_array_equal(found[:, [2, 5]], np.take_along_axis(found[:, 9:], order, 1))
    np.testing.assert_array_equal(found[:, [1, 4]], np.take_along_axis(found[:, 6:9], order, 1))
    centers = np.array([[int(v[1:]) for v in row] for row in read_csv("run/centers.csv")[1:]])
    expected = ((new[:, None] != centers) & (new[:, None] >= 0)).sum(axis=2)
    np.testing.assert_array_equal(found[:, 6:9], expected)
    cli("predict run new.csv -o p.npy", asked)
    np.testing.assert_array_equal(np.load("p.npy"), found)


@pytest.mark.parametrize("form", ["npy", "parquet", "none"])
def test_other_labels_formats(cli, form):
    result = cli.json(f"fit t.csv -k 3 --labels-format {form} -o run", LC)
    assert cli.json("evaluate run t.csv")["cost"] == result["cost"] and "warning" not in cli.err


def test_missing_is_a_value_in_a_tick_box_or_if_asked(cli):
    box = np.where(TRUTH == 0, "x", "")
    write_values("t.csv", VALUES, box=box, empty=[""] * 1500, constant=["same"] * 1500)

    def with_blanks(run):
        return {column for _, column, value, _ in read_csv(f"{run}/probabilities.csv") if not value}

    ignoring = cli.json("fit t.csv -k 3 -o a", LC)
    counting = cli.json("fit t.csv -k 3 --missing category -o b", LC)
    assert with_blanks("a") == {"box", "empty"}
    assert with_blanks("b") == {"box", "empty", *(f"c{c}" for c in range(2, 11))}
    assert counting["n_parameters"] == ignoring["n_parameters"] + 3 * 9
    assert cli.json("evaluate b t.csv")["cost"] == counting["cost"] > ignoring["cost"]


def test_an_example_row_is_not_one_that_merely_lacks_answers(cli):
    values = VALUES.copy()
    values[0, 1:] = -1
    write_values("t.csv", values)
    cli("fit t.csv -k 3 -o run", LC)
    assert 1 not in [c["nearest"]["row"] for c in read_json("run/profile.json")["clusters"]]


@pytest.mark.parametrize("prior", ["auto", "0", "1e9"])
@pytest.mark.parametrize(
    ("rows", "k"),
    [
        ([["a", "x"]] * 5, "1"),
        ([["a", "x"]] * 5, "auto"),
        ([["a", "x"], ["b", "y"], ["c", "z"]], "3"),
        ([["a", "x"], ["a", ""], ["", "x"], ["b", "y"], ["", "y"], ["", ""]], "6"),
        ([[value % 255, "x"] for value in range(600)], "2"),
    ],
)
def test_odd_tables_give_sound_numbers(cli, rows, k, prior):
    rows = [[i, *(f"v{v}" if v != "" else "" for v in row)] for i, row in enumerate(rows)]
    write_csv("t.csv", rows, ["id", "p", "q"])
    result = cli.json(f"fit t.csv --header --keep id -k {k} --prior {prior} --refine 1 -o run", LC)
    cli("report run")
    written = "".join(path.read_text() for path in Path("run").iterdir()).replace("provenance", "")
    assert not any(word in written for word in ("NaN", "nan", "Infinity", "inf%"))
    assert result["log_likelihood"] <= 1e-6 and 0 <= result["entropy"] <= 1
    assert sum(read_json("run/model.json")["shares"]) == pytest.approx(1)
    assert cli.json("evaluate run t.csv --nearest")["cost"] == result["cost"]


@pytest.mark.parametrize("n", [5000, long(50_000)])
def test_thousands_of_columns(cli, n):
    cli(f"generate baskets --rows 60 --columns {n} -k 2 --favourites {n * 6 // 100} -o wide.csv")
    result = cli.json("fit wide.csv --drop truth -k 2 -o run", LC)
    assert cli.json("evaluate run wide.csv --truth truth --no-silhouette")["ari"] == 1
    model, codes = read_json("run/model.json"), np.array(read_csv("wide.csv"))[1:, :-1]
    places = np.cumsum([0, *(len(column["categories"]) for column in model["columns"][:-1])])
    cells = places + (codes != codes[0])
    joint = np.log(np.array(model["probabilities"])[:, cells]).sum(axis=2).T + np.log(
        model["shares"]
    )
    assert result["log_likelihood"] == pytest.approx(joint.max(axis=1).sum(), rel=1e-4)


def test_too_many_classes_are_named(cli, monkeypatch):
    write_values("noise.csv", np.random.default_rng(0).integers(0, 2, (3000, 30)))
    assert "fewer classes" in cli.json("fit noise.csv -k 12 --prior 1e6", LC)["warnings"][0]
    monkeypatch.setattr(results, "MAX_PROBABILITIES", 300)
    assert "Choose -k 5 or less" in cli.refuses("fit noise.csv -k 6", LC)


def test_starts_refinement_and_the_iteration_limit(cli, monkeypatch):
    write_values("t.csv", mixed(3, 900, 12, 9)[0])
    result = cli.json("fit t.csv -k 9 --init random --n-init 5 -o five", LC)
    ends = result["start_log_likelihoods"]
    assert len(set(ends)) == 5 and result["log_likelihood"] == max(ends) > min(ends) + 1
    refined = cli.json(f"fit t.csv -k 9 --init random --refine 3 -o refined {LC}")
    rounds = [each["log_likelihood_after"] for each in refined["refine_rounds"]]
    assert refined["refine_rounds"][0]["log_likelihood_before"] == ends[0] < rounds[-1] - 1
    assert rounds == sorted(rounds) and rounds[-1] == refined["log_likelihood"]
    assert cli.json("evaluate refined t.csv")["log_likelihood"] == rounds[-1]
    for most in (1, 2, 4):
        stopped = cli.json(f"fit t.csv -k 9 --max-iter {most} -o stopped --force", LC)
        assert stopped["iterations"] == most and "not converged" in stopped["warnings"][-1]

    ticks = iter(range(10**6))
    monkeypatch.setattr("bkmodes_cli.progress.Stopwatch.elapsed", lambda self: next(ticks))
    n_rounds = cli.json("fit t.csv -k 9 --init random --time-limit 60 -o timed", LC)["refine"]
    cli(f"fit t.csv -k 9 --init random --refine {n_rounds} -o counted", LC)
    assert n_rounds > 1 and same_files("timed", "counted", FILES)


def test_a_start_from_k_modes(cli):
    cli("fit t.csv -k 3 --refine 2 -o modes")
    given, own = cli.json("fit t.csv --centers modes", LC), cli.json("fit t.csv -k 3", LC)
    assert given["log_likelihood"] == pytest.approx(own["log_likelihood"], abs=0.5)
    assert Path("t-k3-latent-class-centers").is_dir()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (f"fit t.csv -k 3 --init cao {LC}", "no --init cao"),
        (f"fit t.csv -k 3 --init-option select=size {LC}", "no --init-option"),
        (f"fit t.csv -k 3 --column-weight c1=2 {LC}", "no --column-weight"),
        (f"sweep t.csv -k 3 --column-weight c1=2 -o s {LC}", "no --column-weight"),
        (f"fit t.csv -k auto --init random {LC}", "growing a bisection"),
        (f"fit t.csv -k 3 --prior -1 {LC}", "--prior must be"),
        (f"fit t.csv -k 3 --prior nan {LC}", "--prior must be"),
        (f"fit t.csv -k 3 --prior some {LC}", "auto or a number"),
        (f"fit t.csv -k 3 --tolerance -1 {LC}", "--tolerance must be"),
        (f"fit t.csv -k 3 --missing drop {LC}", "category, ignore"),
        (f"fit t.csv -k 5:2 {LC}", "rising range"),
        (f"fit t.csv -k three {LC}", "whole number"),
        (f"fit t.csv -k 9999 {LC}", "distinct rows"),
        (f"sweep t.csv -k auto -o s {LC}", "bkmodes fit -k auto"),
        ("fit t.csv -k 3 --model lca", "kmodes, latent-class"),
        ("fit t.csv -k auto", "--model latent-class, or compare values with `bkmodes sweep"),
        ("fit t.csv -k 3 --prior 0", "K-Modes has no --prior"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(cli, call, cause):
    assert cause in cli.refuses(call)


def test_one_models_run_is_not_taken_for_the_others(cli):
    cli("fit t.csv -k 3 -o modes")
    cli("fit t.csv -k 3 -o classes", LC)
    assert "no probabilities" in cli.refuses("predict modes t.csv -o p.csv --all-probabilities")
    assert "default model" in cli.refuses("fit t.csv -k 3 -o modes --resume", LC)
    assert "model latent-class" in cli.refuses("fit t.csv -k 3 -o classes --resume")
    assert "default prior" in cli.refuses("fit t.csv -k 3 -o classes --resume --prior 0", LC)
    assert read_json("modes/model.json")["format_version"] == 1


@pytest.mark.parametrize("change", [lambda row: row[:-1], lambda row: [0] * len(row)])
def test_damaged_probabilities_never_reach_a_kernel(cli, change):
    cli("fit t.csv -k 3 -o run", LC)
    model = read_json("run/model.json")
    model["probabilities"] = [*map(change, model["probabilities"])]
    Path("run/model.json").write_text(json.dumps(model))
    assert "is damaged (its probabilities" in cli.refuses("predict run t.csv -o p.csv")


def test_a_sweep(cli):
    cli("sweep t.csv -k 1:5 --prior 1 --labels-format csv -o out", LC)
    cli("fit t.csv -k 3 --prior 1 -o alone", LC)
    assert same_files("alone", "out/runs/t-k3-latent-class-s0", FILES)
    assert cli.json("report out")["suggested_k"] == {"t": 3}
    assert "bic" in read_csv("out/summary.csv")[0] and Path("out/t-bic.png").exists()
    Path("s.toml").write_text('data = "t.csv"\nk = "1:5"\nmodel = "latent-class"\nprior = 1\n')
    assert cli.json("sweep --config s.toml --labels-format csv -o out")["skipped"] == 5


@needs_shared
@pytest.mark.parametrize("case", shared_table("latent-class/published.tsv"), ids=str)
def test_published_likelihoods(cli, case):
    path = SHARED / "latent-class" / case["file"]
    result = cli.json("fit", path, f"-k {case['k']} --prior 0 --n-init 6", LC)
    assert result["log_likelihood"] == pytest.approx(float(case["log_likelihood"]), abs=0.01)


def test_the_profile_leaves_out_ignored_cells(cli):
    values, _ = mixed(2, 900, 6, 2, gaps=0.6)
    write_values("t.csv", values)
    cli("fit t.csv -k 2 -o run", LC)
    traits = [t for cluster in cli.json("report run")["clusters"] for t in cluster["traits"]]
    assert traits
    for trait in traits:
        column = values[:, int(trait["column"][1:]) - 1]
        share = (column[column >= 0] == int(trait["value"][1:])).mean()
        assert trait["overall"] == pytest.approx(share, abs=1e-4)
