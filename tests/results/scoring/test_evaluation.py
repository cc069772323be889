import warnings

import naive.kmodes
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import silhouette_score
from support import (
    mixed,
    read_csv,
    write_csv,
    write_values,
)
from support.tables import CODES, WORD_COLUMNS

from bkmodes_cli import BKModes, BKPrototypes, LatentClass


def test_evaluate_recomputes_from_the_files(cli, words):
    cost = cli.json("fit t.csv -k 3 -o run")["cost"]
    write_csv("run/labels.csv", [[1, 0]] * len(words), ["cluster", "distance"])
    assert cli.json("evaluate run t.csv")["cost"] == (words != read_csv("run/centers.csv")[2]).sum()
    assert "not those of the fit" in cli.err
    assert cli.json("evaluate run t.csv --nearest")["cost"] == cost
    write_csv("short.csv", words[:50].tolist(), WORD_COLUMNS)
    assert "--nearest" in cli.refuses("evaluate run short.csv")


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
    costs = {
        label: naive.kmodes.cost(rows, [naive.kmodes.mode(rows)]) for label, rows in groups.items()
    }
    assert {cluster["label"]: cluster["cost"] for cluster in scores["clusters"]} == costs
    assert scores["silhouette"] == pytest.approx(
        silhouette_score(CODES, labels, metric="hamming"), abs=1e-12
    )


def test_the_means_of_another_tools_partition_are_weighted(cli):
    write_csv("t.csv", [[0, 3], [4, 1], ["", 5], [10, 1], [20, 4]], ["x", "w"])
    cli("fit t.csv -k 2 --model kprototypes --numeric x --scale none --weight w -o run")
    write_csv("other.csv", "aaabb")
    clusters = cli.json("evaluate run t.csv --labels other.csv")["clusters"]
    assert [c["cost"] for c in clusters] == pytest.approx([3 * 1 + 1 * 9, 1 * 64 + 4 * 4])


@pytest.mark.parametrize("scale", ["sd", "none"])
@pytest.mark.parametrize("spread", [0, 1e-12, 1e-7, 1e-3])
def test_no_false_alarm_on_tight_clusters_and_a_true_one(cli, spread, scale):
    groups = np.arange(300) % 3
    prices = np.array([9.99, 19.99, 49.99])[groups] + np.random.default_rng(0).normal(
        0, spread, 300
    )
    write_csv("t.csv", zip(prices.tolist(), groups, strict=True), ["price", "plan"])
    cli("fit t.csv --model kprototypes --numeric price -k 3 -o run --scale", scale)
    assert cli.json("evaluate run t.csv")["warnings"] == []
    prices[7] += max(10 * spread, 1e-9)
    write_csv("t.csv", zip(prices.tolist(), groups, strict=True), ["price", "plan"])
    assert "not those of the fit" in cli.json("evaluate run t.csv")["warnings"][0]


def test_no_false_alarm_on_a_long_sum_of_thirds(cli):
    levels = np.arange(400_000) % 4
    np.save("t.npy", levels[:, None].astype(np.uint8))
    cli("fit t.npy --ordinal 1 -k 1 -o run")
    assert cli.json("evaluate run t.npy")["warnings"] == []


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize("kind", [BKModes, LatentClass, BKPrototypes])
@pytest.mark.parametrize("weights", [[1, 5], [0.5, 1.5]], ids=["any", "of mean 1"])
def test_a_fit_with_sample_weight_is_not_called_another(cli, kind, weights):
    write_values("t.csv", mixed(0, 200, 5, 2)[0], x=np.arange(200) % 31 / 4)
    with warnings.catch_warnings(action="ignore"):
        kind(2).fit("t.csv", sample_weight=weights * 100).save("run")
    (warning,) = cli.json("evaluate run t.csv")["warnings"]
    assert "sample_weight" in warning and "not those" not in warning


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize("missing", ["ignore", "category"])
def test_another_partition_ignores_the_blanks_that_latent_classes_ignore(cli, missing):
    values, truth = mixed(0, 400, 6, 2, gaps=0.5)
    ticks = np.where(np.arange(400) % 3 == truth, "yes", "")  # whose blanks always count
    write_values("t.csv", values, tick=ticks)
    cli(
        "fit t.csv --model latent-class -k 2 -o run", "--missing category" * (missing == "category")
    )
    np.save("truth.npy", truth)
    cost = 0
    for c, column in enumerate([*values.T, ticks]):
        counts = (column >= 0) if missing == "ignore" and c < 6 else np.full(400, True)
        for own in (column[counts & (truth == group)] for group in (0, 1)):
            cost += len(own) - np.unique(own, return_counts=True)[1].max()
    assert cli.json("evaluate run t.csv --labels truth.npy")["cost"] == cost
