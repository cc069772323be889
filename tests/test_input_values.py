"""What values mean, and the options that change that."""

import tracemalloc
from collections import Counter
from pathlib import Path

import naive
import numpy as np
import pytest
from support import read_csv, read_json, same_files, store_values, write_csv

from bkmodes_cli.reading.text import lines
from bkmodes_cli.recoding import lumps


def one_column(cli, values, *options):
    write_csv("t.csv", [[value, i % 2] for i, value in enumerate(values)], ["x", "y"])
    warnings = cli.json("recode t.csv --header -o store --force", *options)["warnings"]
    return [row[0] for row in store_values("store")[1]], " ".join(warnings)


def test_values_come_back_as_written(cli):
    values = ["-5", "-1.5e3", "007", "7", "NA", "x 1", "", "'tis", "-"]
    write_csv("t.csv", [[value, "k"] for value in values], ["x", "y"])
    cli("fit t.csv --header -k 9 --init first -o run")
    assert [row[0] for row in read_csv("run/centers.csv")[1:]] == values


def test_formulas_are_neutralised_and_read_back(cli):
    values = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=x", "''-a", "'-5", '=A("x,y")']
    write_csv("t.csv", [[value, value] for value in values], ["=name", "@id"])
    cli("fit t.csv --header -k 8 --init first --keep @id -o run")
    safe = ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "''=x", "'''-a", "'-5", '\'=A("x,y")']
    assert [row[0] for row in read_csv("run/centers.csv")] == ["'=name", *safe]
    assert [row[2] for row in read_csv("run/labels.csv")] == ["'@id", *safe]
    result = cli.json("fit t.csv --header --centers run --keep @id --max-iter 1 -o again")
    assert result["cost"] == 0 and same_files("run", "again")


def test_values_never_act_on_the_terminal(cli):
    write_csv("t.csv", [["\x1b[2J", "a"], ["[/red]", "A"]] * 3, ["[bold]x\x07", "\x1b[31my"])
    for call in ("recode t.csv --header -o store", "fit store -k 2 -o run", "report run"):
        shown = cli(call) + cli.err
        assert "\x1b" not in shown and "\x07" not in shown
    assert "[bold]x\\x07 = [/red]" in shown
    assert "\x1b" not in cli.refuses("fit store -k 2 --drop z")


@pytest.mark.parametrize(
    ("twins", "remedy"),
    [
        (["Yes", "yes"], "--fold-case"),
        (["NA", "N/A"], "--na 'NA' --na 'N/A'"),
        (["null", ""], "--na 'null'"),
        (["1", "1.0"], "same number"),
        (["New York", "New\u00a0 York"], "look alike"),
        (["O'Neil", "O’Neil"], "look alike"),
        ([">50K", ">50K."], "look alike"),
        (["2024-02-13", "13/02/2024"], "same date"),
        (["2/3/2024", "02/03/2024"], "same date"),
        (["2024-02-13", "13 Feb 2024"], "same date"),
    ],
)
def test_probable_twins_get_a_warning(cli, twins, remedy):
    values, warning = one_column(cli, twins * 3)
    assert values == twins * 3
    assert "column x" in warning and repr(twins[0]) in warning and remedy in warning


def test_different_values_get_none(cli):
    assert one_column(cli, ["007", "7", "NA", "01/02/2024", "02/01/2024", "1.5", "15"] * 3)[1] == ""


def test_na_and_fold_case(cli):
    given = ["Yes", "yes", "NA", "n/a", "", "?", "YES"]
    assert one_column(cli, given, "--fold-case --na NA,N/A --na ?") == (
        ["Yes"] * 2 + [""] * 4 + ["Yes"],
        "",
    )


def test_an_id_and_a_repeated_header_get_warnings(cli):
    assert "x look like an id" in one_column(cli, [f"id{i}" for i in range(40)])[1]
    Path("t.csv").write_text(("x,y\n" + "a,1\nb,2\n" * 30) * 2)
    assert "header line seems to be repeated" in cli.json("recode t.csv -o twice")["warnings"][0]


def test_rows_of_units_and_of_totals_get_warnings(cli):
    assert "row of units" in one_column(cli, ["kg", *[1, 2.5] * 9])[1]
    assert "'Total' in column x" in one_column(cli, [*"ab" * 9, "Total"])[1]
    assert one_column(cli, ["Total", 1, 2] * 9 + ["Total"])[1] == ""


@pytest.mark.parametrize("n", [255, 256])
def test_the_limit_of_categories(cli, n):
    values, warning = one_column(cli, [f"v{i % n}" for i in range(600)])
    assert (len(set(values)), "--bin" in warning) == ((255, False) if n == 255 else (2, True))


def test_high_cardinality_can_be_an_error(cli):
    write_csv("t.csv", [[i, 0] for i in range(300)], ["x", "y"])
    assert "Column x has 256" in cli.refuses("recode t.csv -o s --high-cardinality error")


@pytest.mark.parametrize("most_held", [50, 10**6])
def test_lump_keeps_the_commonest_values(cli, monkeypatch, most_held):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 100)  # it overflows in a late block
    monkeypatch.setattr(lumps, "MOST_HELD", most_held)
    given = [f"v{v}" for v in np.random.default_rng(0).zipf(1.3, 5000)]
    common = dict(Counter(given).most_common(254))
    expected = [value if value in common else "(other)" for value in given]
    assert one_column(cli, given, "--high-cardinality lump")[0] == expected
    np.testing.assert_array_equal(np.load("store/codes.npy")[:, :1], naive.recode(zip(expected))[0])


def test_bins_are_quantiles_with_readable_names(cli):
    ages = np.random.default_rng(0).permutation(1000)
    values, _ = one_column(cli, ["?", *(f"{age / 10}" for age in ages)], "--bin x:4 --na ?")
    names = np.array(["<25", "25 to <50", "50 to <75", ">=75"])
    assert values == ["", *names[ages // 250]]
    np.testing.assert_array_equal(np.load("store/codes.npy")[:, :1], naive.recode(zip(values))[0])
    assert read_json("store/meta.json")["columns"][0]["edges"] == [25, 50, 75]
    assert "'?' in row 1" in cli.refuses("recode t.csv -o other --bin x:4")
    assert "COLUMN:N" in cli.refuses("recode t.csv -o other --bin x")


def test_a_very_common_value_costs_no_bins(cli):
    values, _ = one_column(cli, [0] * 900 + list(range(1, 91)), "--bin x:4")
    assert Counter(values) == {"<1": 900, "1 to <31": 30, "31 to <61": 30, ">=61": 30}
    assert set(one_column(cli, [3, 3, 3], "--bin x:4")[0]) == {"any number"}
    assert one_column(cli, [3, 9, 3], "--bin x:4")[0] == ["<9", ">=9", "<9"]


@pytest.mark.parametrize("through_store", [False, True])
def test_kept_columns_are_carried_into_the_labels(cli, through_store, monkeypatch):
    monkeypatch.setattr("bkmodes_cli.batch.row_labels.BLOCK_ROWS", 777)
    rows = [[f"00{i}", i % 3, i % 5, f"a,{i}\nb" if i % 9 else ""] for i in range(9000)]
    write_csv("t.csv", rows, ["id", "a", "b", "cluster"])
    if through_store:
        cli("recode t.csv --keep id,4 -o store")
    cli("fit", "store" if through_store else "t.csv --keep id,4", "-k 4 -o kept")
    cli("fit t.csv --drop id,4 -k 4 -o dropped")
    heading, *labels = read_csv("kept/labels.csv")
    assert heading == ["cluster", "distance", "id", "cluster_2"]
    assert [line[:2] for line in labels] == read_csv("dropped/labels.csv")[1:]
    assert [line[2:] for line in labels] == [[row[0], row[3]] for row in rows]
    assert "--keep" in cli.refuses("fit t.csv --keep id -k 4 --labels-format npy")


def test_recode_lists_the_columns(cli):
    write_csv("t.csv", [[i, "" if i % 4 else "a", 1, 2] for i in range(400)], ["id", "x", "y", "z"])
    listed = [line.split() for line in cli("recode t.csv --drop z -o store").splitlines()]
    assert listed[1] == ["1", "id", "dropped:", "256", "or", "more", "categories"]
    assert listed[2:5] == [
        line.split()
        for line in ("2 x 2 75.0% clustered", "3 y 1 0.0% clustered", "4 z dropped: requested")
    ]


def test_memory_does_not_grow_with_the_file_or_its_ids(cli, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", 1 << 18)
    monkeypatch.setattr("bkmodes_cli.recoding.codes_file.HELD_BYTES", 1 << 16)
    peaks = []
    for n_rows in (40_000, 40_000, 400_000):
        Path("t.csv").write_text("".join(f"id{i},{'a,b,' * 10}{i % 3}\n" for i in range(n_rows)))
        tracemalloc.start()
        cli("recode t.csv -o store --force")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
