"""One function makes the table, so its digest, its weights and its columns cannot disagree."""

import json

import numpy as np
import pytest

from bkmodes_cli import BKModes, BKPrototypes

SCORES = [1, 2, 1, 2, 3, 7, 8, 9, 8, 9]


def write_store(cli, scores):
    lines = [f"{'ab'[i % 2]},{score}" for i, score in enumerate(scores)]
    with open("t.csv", "w") as file:
        file.write("\n".join(["kind,x", *lines, ""]))
    cli("recode t.csv -o store --force")


# Each leaves every code, and every category of the settled column, as it was.
CORRECTIONS = {
    "--model kprototypes --numeric x": [-40 if score == 1 else score for score in SCORES],
    "--ordinal x": [10 - score for score in SCORES],
}


@pytest.mark.parametrize("options", CORRECTIONS)
def test_resume_and_sweep_notice_a_corrected_value(cli, options):
    fit, sweep = f"fit store -k 2 {options} -o run --resume", f"sweep store -k 2 {options} -o grid"
    write_store(cli, SCORES)
    cli(fit)
    cli(sweep)
    cli(fit)
    assert "already finished" in cli.err
    write_store(cli, CORRECTIONS[options])
    assert "other data" in cli.refuses(fit)
    assert cli.status(sweep) == 1 and "other data" in cli.err


def test_resuming_a_run_without_the_tables_digest_says_what_it_cannot_check(cli):
    write_store(cli, SCORES)
    cli(fit := "fit store -k 2 --ordinal x -o run --resume")
    with open("run/result.json") as file:
        result = json.load(file)
    del result["request"]["table"]
    with open("run/result.json", "w") as file:
        json.dump(result, file)
    cli(fit)
    assert "kept no digest of the --numeric, --ordinal" in cli.err


@pytest.mark.parametrize("policy", ["top", "lump"])
def test_sample_weight_chooses_the_values_that_are_kept(policy):
    values = [[f"v{i // 2}"] for i in range(600)] + [["heavy"]]
    weights = [1] * 600 + [10_000]
    model = BKModes(1, high_cardinality=policy).fit(values, sample_weight=weights)
    assert (model.cluster_centers_.tolist(), model.cost_) == ([["heavy"]], 600)


def test_sample_weight_chooses_the_items_that_are_kept():
    model = BKModes(1, split={0: ";"}, max_items=1)
    with pytest.warns(UserWarning, match="commonest"):
        model.fit([["a;b"], ["a"], ["c"]], sample_weight=[1, 1, 5])
    assert model.columns_ == ["1: c"]


def test_starting_prototypes_may_have_a_value_that_the_data_lacks():
    rows = [["bus", 20], ["bus", 24], ["car", 60], ["car", 62]]
    model = BKPrototypes(2, numeric=[1], init=np.array([["tram", 21], ["car", 61]], object))
    with pytest.warns(UserWarning, match="values that the data lacks"):
        model.fit(rows)
    assert model.cluster_centers_.tolist() == [["bus", 22.0], ["car", 61.0]]
