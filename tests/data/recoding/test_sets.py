"""--split and --baskets equal the table of yes and no that they stand for."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import read_json, read_table, same_files, store_values, write_csv
from support.reading import columns_of
from support.sets import ITEMS, SETS, WEIGHTS, yes_no

from bkmodes_cli import BKModes
from bkmodes_cli.data.reading.text import baskets, lines
from bkmodes_cli.data.recoding import sets


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 300)
    monkeypatch.setattr(baskets, "BLOCK_ROWS", 70)
    monkeypatch.setattr(sets, "BLOCK_CELLS", 200)


def write_answers(separator=";"):
    rows = [[i, separator.join(row), i % 3, WEIGHTS[i]] for i, row in enumerate(SETS)]
    return write_csv("t.csv", rows, ["id", "food", "comm", "w"])


@pytest.mark.parametrize(
    ("separator", "option", "model"),
    [
        (";", "food", "kmodes"),
        (";", "food", "latent-class"),
        (" , ", "2", "kmodes"),
        ("|", "food", "kmodes"),
        ("\n", "food", "kmodes"),
        ("/", "food=/", "kmodes"),
    ],
)
def test_split_equals_its_twin(cli, separator, option, model):
    write_answers(separator)
    twin = [[i, *row, i % 3, WEIGHTS[i]] for i, row in enumerate(yes_no(SETS))]
    write_csv("twin.csv", twin, ["id", *(f"food: {item}" for item in ITEMS), "comm", "w"])
    common = f"-k 3 --keep id --weight w --model {model} --max-iter 20"
    cli(f"fit t.csv --split {option} -o run", common)
    cli("fit twin.csv -o twin", common)
    assert same_files("run", "twin")
    cli(f"recode t.csv --split {option} --keep id --weight w -o store")
    assert read_json("store/meta.json")["format_version"] == 2 and "split into 7 items" in cli.out
    for data in ("t.csv", "store", "twin.csv"):
        cli("predict run -o labels.csv --force", data)
        assert read_table("labels.csv") == read_table("run/labels.csv")
        assert cli.json("evaluate run", data)["cost"] == read_json("run/result.json")["cost"]


def test_items_are_cleaned_as_values_are(cli):
    cells = ["Tea; tea;;milk ", "none", "", "TEA;yes, often"]
    write_csv("t.csv", [[cell, "x"] for cell in cells], ["a", "b"])
    cli("recode t.csv --header --split a --fold-case --na none --drop b -o store")
    rows = [["yes", "yes", "no"], ["no"] * 3, ["no"] * 3, ["yes", "no", "yes"]]
    assert store_values("store") == (["a: Tea", "a: milk", "a: yes, often"], rows)


def test_a_store_knows_a_split_column_and_its_items_by_name(cli):
    write_answers()
    cli("recode t.csv --split food --drop id,w -o store")
    assert cli.json("fit store -k 2 --drop food -o a")["n_columns"] == 1
    assert cli.json("fit store -k 2 --columns 'food: cod,3' -o b")["n_columns"] == 2
    cli("fit store -k 2 --column-weight food=2 -o c")
    assert read_json("c/model.json")["column_weights"] == [2] * 7 + [1]
    assert cli.json("recode store --drop food -o narrow")["n_columns"] == 1
    assert cli.json("recode store -o copy")["n_columns"] == 8
    frame = pa.table({"food": [";".join(row) for row in SETS[:9]], "comm": [0, 1, 2] * 3})
    model = BKModes(2).fit("store")
    assert model.predict(frame).tolist() == model.labels_[:9].tolist()


def test_rare_items_are_left_out_by_weight_with_a_warning(cli):
    write_answers()
    cli("fit t.csv -k 2 --columns food --split food --weight w --max-items 3 -o run")
    assert "7 items. Only the 3 commonest" in cli.err
    totals = {x: sum(w for w, row in zip(WEIGHTS, SETS, strict=True) if x in row) for x in ITEMS}
    heaviest = sorted(sorted(totals, key=totals.get)[-3:])
    assert list(read_table("run/centers.csv")) == [f"food: {item}" for item in heaviest]
    cli("predict run t.csv -o labels.csv")
    n_others = sum(item not in heaviest for row in SETS for item in row)
    assert f"{n_others} of {sum(map(len, SETS))} items" in cli.err


def test_a_column_of_lists(cli):
    lists = [[], None, ["a,b"], *SETS]
    pq.write_table(pa.table({"food": lists, "comm": [1] * len(lists)}), "t.parquet")
    cli("recode t.parquet -o plain")
    assert "--split" in cli.err
    cli("recode t.parquet --split food --drop comm -o store")
    assert store_values("store")[1] == yes_no([row or [] for row in lists], ["a,b", *ITEMS])


def test_skipped_rows_are_numbered_in_a_prediction(cli):
    text = write_answers().read_text().splitlines()
    Path("t.csv").write_text("\n".join([*text[:90], "ragged,row", *text[90:], ",,,"]) + "\n")
    cli("fit t.csv -k 2 --split food --drop id,w --bad-rows skip -o run")
    cli("predict run t.csv -o labels.csv")
    assert read_table("labels.csv") == read_table("run/labels.csv")
    assert "Skipped 1 bad row" in cli.err


@pytest.mark.parametrize("model", ["kmodes", "latent-class"])
def test_the_report_shows_items(cli, model):
    write_csv("t.csv", SETS)
    cli("fit t.csv --baskets -k 2 -o run --model", model)
    assert "has cod" in (shown := cli("report run")) and "lacks cod" in shown
    page = Path("run/report.html").read_text()
    assert "<b>has</b> cod" in page and "ticked" not in page and "cod: yes" not in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--split food --keep food", "another option"), ("--split 2 --bin 2:2", "another option"),
     ("--max-items 3", "is for sets"), ("--split food --max-items 0", "at least 1"),
     ("--leading-fields 1", "goes with --baskets"), ("--split comm --na 0,1,2", "has no items")],
)  # fmt: skip
def test_wrong_calls(cli, options, cause):
    write_answers()
    assert cause in cli.refuses("recode t.csv -o store", options)


def test_commas_within_an_answer(cli):
    options = ["Ads (TV, radio)", "Friends, or family", "Press", "Web"]
    cells = [", ".join(o for i, o in enumerate(options) if n >> i & 1) for n in range(1, 16)]
    write_csv("t.csv", [[cell, 1] for cell in cells], ["a", "b"])
    cli("recode t.csv --split a --drop b -o store")
    assert store_values("store")[0][0] == "a: Ads (TV, radio)"
    assert "'Friends, or family' may be one answer" in cli.err


def test_a_model_of_lists_reads_their_text_twin(cli):
    pq.write_table(pa.table({"food": SETS}), "t.parquet")
    cli("fit t.parquet --split food -k 3 -o run")
    write_answers(",")
    cli("predict run t.csv -o labels.csv")
    assert read_table("labels.csv") == read_table("run/labels.csv")


@pytest.mark.parametrize("other", ["x", "TV (cable)"])
def test_a_cells_items_depend_on_that_cell_alone(cli, other):
    cells = ["a) Email, b) Phone", "Web (news, blogs (own)), Radio :(, Post", other]
    write_csv("t.csv", [[cell] for cell in cells[:: 1 + (other == "x")]], ["v"])
    items = {name.removeprefix("v: ") for name in columns_of(cli, "t.csv --header --split v=,")}
    more = {"Web (news, blogs (own))", "Radio :(", "Post"} if other != "x" else set()
    assert items == {"a) Email", "b) Phone", other, *more}


def test_a_long_cell_with_a_bracket_is_split(cli):
    """A search from each comma to the end of the cell would take hours."""
    write_csv("t.csv", [["(x)," + "a,b," * 500_000], ["a"]], ["v"])
    assert [*columns_of(cli, "t.csv --header --delimiter , --split v=,")] == [
        "v: (x)",
        "v: a",
        "v: b",
    ]


def test_the_separator_does_not_depend_on_blocks(cli, monkeypatch):
    write_csv("t.csv", [["a;b"], *([f"c,d{i % 4}"] for i in range(200))], ["v"])
    whole = columns_of(cli, "t.csv --header --delimiter , --split v")
    monkeypatch.setattr("bkmodes_cli.data.recoding.spool.MAX_ROWS", 5)
    assert columns_of(cli, "t.csv --header --delimiter , --split v") == whole and "v: a" in whole


def test_text_for_a_fit_on_lists_is_split_cell_by_cell(cli):
    Path("t.jsonl").write_text('{"v": ["a", "b"]}\n{"v": ["c, d"]}\n')
    cli("fit t.jsonl --split v -k 2 -o run")
    write_csv("new.csv", [["a;b"], ["c, d"], ["b, a"], ["c, d|"]], ["v"])
    cli("predict run new.csv --delimiter , -o labels.csv")
    assert read_table("labels.csv")["distance"] == ["0"] * 4


@pytest.mark.parametrize("files", ["t.jsonl t.csv", "t.csv t.jsonl"])
def test_one_file_has_lists_and_another_has_text(cli, files):
    Path("t.jsonl").write_text('{"v": ["a", "b;c"]}\n' * 2)
    Path("t.csv").write_text("v\na;b\n" + "a\n" * 3)
    items = columns_of(cli, f"{files} --header --split v=;")
    assert [*items] == ["v: a", "v: b", "v: b;c"] and items["v: a"] == ["yes"] * 6
