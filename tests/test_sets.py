"""--split and --baskets equal the table of yes and no that they stand for."""

import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import read_json, read_table, same_files, store_values, write_csv

from bkmodes_cli import BKModes
from bkmodes_cli.reading.text import baskets, lines
from bkmodes_cli.recoding import sets, with_items

ITEMS = ["cod", "egg", "fig", "ham", "nut", "oat bran", "rye"]
RNG = random.Random(0)
SETS = [RNG.sample(ITEMS[3 * (i % 2) :][:4], RNG.randint(1, 4)) for i in range(200)]
WEIGHTS = [RNG.randint(0, 5) for _ in SETS]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 300)
    monkeypatch.setattr(baskets, "BLOCK_ROWS", 70)
    monkeypatch.setattr(sets, "BLOCK_CELLS", 200)
    monkeypatch.setattr(with_items, "BLOCK_CELLS", 200)


def yes_no(rows, items=ITEMS):
    return [["yes" if item in row else "no" for item in items] for row in rows]


def write_answers(separator=";"):
    rows = [[i, separator.join(row), i % 3, WEIGHTS[i]] for i, row in enumerate(SETS)]
    return write_csv("t.csv", rows, ["id", "food", "comm", "w"])


@pytest.mark.parametrize("model", ["kmodes", "latent-class"])
@pytest.mark.parametrize(
    ("separator", "option"),
    [(";", "food"), (" , ", "2"), ("|", "food"), ("\n", "food"), ("/", "food=/")],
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


@pytest.mark.parametrize(
    ("values", "warns"),
    [
        ([";".join(row) for row in SETS], True),
        ([",".join(map(str, RNG.sample(range(12), RNG.randint(1, 5)))) for _ in range(900)], True),
        ([f"{RNG.randint(0, 9)},{RNG.randint(0, 9)}" for _ in range(200)], False),
        ([f"${RNG.randint(1, 9)},{RNG.choice([100, 500])},000" for _ in range(200)], False),
        (["Yes, often", "Yes, rarely", "No, never", "No, rarely", "Yes"] * 9, False),
        ([f"{town}, {land}" for town in "ABCDE" for land in "XYZ"], False),
    ],
    ids=["words", "overflowing codes", "decimal commas", "amounts", "answers", "places"],
)
def test_a_column_that_looks_like_sets_gets_a_warning(cli, values, warns):
    write_csv("t.csv", [[value] for value in values], ["my answer"])
    cli.status("recode t.csv --header --delimiter pipe -o store")
    assert ("--split 'my answer'" in cli.err) == warns


FORMS = {
    "ragged": lambda row: ",".join(row),
    "padded": lambda row: ",".join([*row, "", "", "", ""][:4]),
    "quoted": lambda row: " ; ".join(f'"{item}"' for item in row) + "\r",
    "tabs": "\t".join,
}


@pytest.mark.parametrize("form", FORMS)
def test_baskets_equal_their_twin(cli, form):
    rows = [*SETS[:50], [], *SETS[50:]]
    header = "Item 1,Item 2,Item 3,Item 4\n" * (form == "padded")
    Path("t.txt").write_text(header + "".join(FORMS[form](row) + "\n" for row in rows) + "\n")
    cli.status("recode t.txt -o plain")
    assert "--baskets" in cli.err and "--bad-rows" not in cli.err
    write_csv("twin.csv", yes_no(rows), ITEMS)
    cli("fit t.txt --baskets -k 3 -o run")
    cli("fit twin.csv -k 3 -o twin")
    assert same_files("run", "twin")
    Path("new.txt").write_text("".join(FORMS[form](row[::-1]) + "\n" for row in rows[:3]))
    cli("predict run new.txt -o labels.csv")
    assert read_table("labels.csv")["distance"] == read_table("run/labels.csv")["distance"][:3]


def test_numbers_between_spaces_are_items(cli):
    Path("t.dat").write_text("0 1 2 \n2  3\n1\n")
    cli("recode t.dat --baskets -o store")
    assert store_values("store") == ([*"0123"], yes_no(["012", "23", "1"], "0123"))


def test_an_id_and_a_weight_before_each_basket(cli):
    write_csv("t.csv", [[f"b{i}", WEIGHTS[i], *row] for i, row in enumerate(SETS)])
    twin = [[f"b{i}", WEIGHTS[i], *row] for i, row in enumerate(yes_no(SETS))]
    write_csv("twin.csv", twin, ["1", "2", *ITEMS])
    assert "--leading-fields" in cli.refuses("fit t.csv --baskets --keep 1 -k 2")
    cli("fit t.csv --baskets --leading-fields 2 --keep 1 --weight 2 -k 3 -o run")
    cli("fit twin.csv --header --keep 1 --weight 2 -k 3 -o twin")
    cli("predict run t.csv -o labels.csv")
    assert same_files("run", "twin") and read_table("labels.csv") == read_table("run/labels.csv")
    Path("grid.toml").write_text(
        'data = "t.csv"\nk = 3\nbaskets = true\nleading_fields = 2\ndrop = 1\nweight = "2"'
    )
    cli("sweep --config grid.toml -o out")
    assert same_files("run", "out/runs/t-k3-bisect-s0", ["centers.csv"])


@pytest.mark.parametrize("model", ["kmodes", "latent-class"])
def test_the_report_shows_items(cli, model):
    write_csv("t.csv", SETS)
    cli("fit t.csv --baskets -k 2 -o run --model", model)
    assert "items has " in cli("report run")
    page = Path("run/report.html").read_text()
    assert "items has <b>" in page and "<b>yes</b>" not in page and "cod: yes" not in page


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


@pytest.mark.parametrize("header", [["id", "n", "items"], ["who", "size", "first", "second"]])
def test_a_header_over_leading_fields(cli, header):
    write_csv("t.csv", [[f"b{i}", len(row), *row] for i, row in enumerate(SETS)], header)
    cli("fit t.csv --baskets --leading-fields 2 --keep 1 --drop 2 -k 2 -o run")
    assert len(read_table("run/labels.csv")[header[0]]) == len(SETS)


def test_a_table_with_blanks_at_the_end_is_no_baskets_and_a_cell_is_no_basket(cli):
    rows = [[i, i % 5 + 1, "fine" * (i % 3 == 0), "call" * (i % 6 == 0)] for i in range(40)]
    write_csv("t.csv", rows, ["id", "rating", "comment", "next"])
    cli("recode t.csv -o table")
    assert "--baskets" not in cli.err
    write_csv("t.csv", [[",".join(row)] for row in SETS])
    cli("recode t.csv --baskets -o cells")
    assert "--split 1" in cli.err
