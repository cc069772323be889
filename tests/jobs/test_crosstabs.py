"""Columns that are not clustered, by cluster, against a recount."""

from pathlib import Path

import numpy as np
import pytest
from support import MPIEXEC, launch, read_csv, read_json, read_table, same_files
from support.exports import answers, draw, write

N_ROWS = 3000


@pytest.fixture
def columns(monkeypatch):
    monkeypatch.setattr("bkmodes_cli.jobs.crosstabs.BATCH_ROWS", 256)
    (questions, groups), random = answers(N_ROWS), np.random.default_rng(2)
    rows = np.arange(N_ROWS)
    # The one common town comes late, when the summary is full of rare ones.
    towns = np.where((rows > 2000) & (rows % 17 == 0), "Ulm", [f"t{i}" for i in rows])
    amounts = np.round(random.normal(2000 + 500 * groups, 300), 2).astype(str)
    columns = {name: np.where(rows % 10, own, "") for name, own in questions.items()} | {
        "sex": draw(["f", "m", "", "NA"], N_ROWS),
        "town": np.where(rows % 3, towns, "Rom"),
        "spent": np.where(rows % 7, amounts, ""),
        "day": random.integers(1, 16, N_ROWS),
        "w": random.integers(0, 30, N_ROWS) / 10,
    }
    write(columns)
    return columns


CALL = "fit t.csv -k 2 --describe sex,town,spent,day --weight w --na NA"


def test_columns_read_one_by_one_equal_those_read_together(cli, columns, monkeypatch):
    cli(CALL, "-o together")
    monkeypatch.setattr("bkmodes_cli.jobs.crosstabs.HELD_CELLS", 1)
    cli(CALL, "-o alone")
    assert same_files("together", "alone", ["crosstabs.csv", "groups.json"])


def test_shares_and_means_are_weighted_and_of_those_who_answered(cli, columns):
    cli(CALL, "--missing ignore -o run")
    labels, weights = np.array(read_table("run/labels.csv")["cluster"], int), columns["w"]
    header, *lines = read_csv("run/crosstabs.csv")
    assert header == ["column", "value", "cluster", "estimate", "answered"]
    for name, value, cluster, estimate, answered in lines:
        cells = columns[name].astype(str)
        counts = (weights > 0) & (columns["q1"] != "") & ~np.isin(cells, ["", "NA"])
        own = counts & (labels == int(cluster))
        has = ~np.isin(cells[own], ["Rom", "Ulm"]) if value == "(other)" else cells[own] == value
        found = cells[own].astype(float) if value == "(mean)" else has
        assert float(estimate) == pytest.approx(np.average(found, weights=weights[own]))
        assert int(answered) == own.sum()
    values = {name: {line[1] for line in lines if line[0] == name} for name, *_ in lines}
    assert values == {
        "sex": {"f", "m"},
        "town": {"Rom", "Ulm", "(other)"},
        "spent": {"(mean)"},
        "day": {"(mean)", *map(str, range(1, 16))},
    }
    spent = next(t for t in read_json("run/groups.json")["described"] if t["column"] == "spent")
    known = (columns["spent"] != "") & (columns["q1"] != "")
    numbers = columns["spent"][known].astype(float)
    variance = np.cov(numbers, aweights=weights[known], ddof=0)
    assert spent["sds"][-1] == pytest.approx(variance**0.5)
    lines = [line.split() for line in cli("report run").splitlines()]
    assert ["mean", *(f"{mean:,.0f}" for mean in spent["means"])] in lines
    page = (
        Path("run/report.html").read_text().partition('id="described"')[2].partition("</section")[0]
    )
    assert all(text in page for text in ("Ulm", f"{spent['means'][0]:,.0f}", "spent"))


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC, reason="MPI is not installed")
def test_ranks_write_the_same_bytes(cli, columns):
    cli(CALL, "-o one")
    done = launch(3, *CALL.split(), "-o", "ranks", "--mpi", "--threads", "1")
    assert done.returncode == 0, done.stderr
    assert same_files("one", "ranks", ["crosstabs.csv", "groups.json"])


def test_a_kept_column_is_shown_only_if_it_has_a_few_recurring_values(cli, columns):
    cli("fit t.csv -k 2 --keep sex,town,day --drop spent,w -o run")
    assert {line[0] for line in read_csv("run/crosstabs.csv")[1:]} == {"sex"}


@pytest.mark.parametrize(("cell", "mean"), [("1.234,5", 1234.5), ("1,234.5", 1234.5), ("x", None)])
def test_a_mean_needs_numbers_in_one_notation(cli, cell, mean):
    write(answers(12)[0] | {"n": [cell, *range(11)]})
    cli("fit t.csv -k 1 --describe n -o run")
    (described,) = read_json("run/groups.json")["described"]
    assert described.get("means", [None])[0] == (mean and pytest.approx((mean + 55) / 12))


def test_the_blanks_of_a_described_tick_box_count(cli):
    columns, groups = answers()
    write(columns | {"box": np.where(groups, "x", "")})
    cli("fit t.csv -k 1 --describe box -o run")
    shares = {line[1]: float(line[3]) for line in read_csv("run/crosstabs.csv")[1:]}
    assert shares == pytest.approx({"x": groups.mean(), "(blank)": 1 - groups.mean()}, abs=1e-4)
