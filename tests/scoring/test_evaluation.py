import naive.kmodes
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import silhouette_score
from support import (
    read_csv,
    write_csv,
)
from support.tables import CODES, WORD_COLUMNS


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
