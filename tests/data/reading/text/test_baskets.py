import random
from pathlib import Path

import pytest
from support import read_table, same_files, store_values, write_csv
from support.sets import ITEMS, SETS, WEIGHTS, yes_no

from bkmodes_cli.data.reading.options import TextOptions
from bkmodes_cli.data.reading.parts import ReadContext
from bkmodes_cli.data.reading.sources import open_parts
from bkmodes_cli.data.reading.text import baskets, lines
from bkmodes_cli.data.reading.text.records import split_records
from bkmodes_cli.data.recoding import sets
from bkmodes_cli.data.values.multi_select import ITEM_MARK
from bkmodes_cli.engine.native.pool import Pool


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 300)
    monkeypatch.setattr(baskets, "BLOCK_ROWS", 70)
    monkeypatch.setattr(sets, "BLOCK_CELLS", 200)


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


def test_a_stray_carriage_return_loses_no_item():
    assert baskets.marked_cells("a b\rc d", " ").split(ITEM_MARK) == [*"abcd"]


@pytest.mark.parametrize("delimiter", ", \t|")
def test_a_line_has_the_cells_of_its_record(delimiter):
    rng, pieces = random.Random(0), [*[delimiter] * 6, *'ab,é \t\r"', '"a,b"', '"c d"', '""']
    for _ in range(5000):
        line = "".join(rng.choices(pieces, k=rng.randrange(7)))
        cells = [cell for record in split_records(line + "\n", delimiter) for cell in record.cells]
        assert baskets.marked_cells(line, delimiter).split(ITEM_MARK) == cells, repr(line)


@pytest.mark.parametrize("delimiter", ", \t")
def test_whole_chunks_have_the_items_of_single_lines(tmp_path, monkeypatch, delimiter):
    rng = random.Random(0)
    odd = ['"a,b"', "\t", "  ", "\r", "\udce9", "\u00a0"]
    pieces = [*[delimiter + "a", delimiter + "bé", "c", "\n", "\r\n", " \n"] * 60, *odd]
    text = "".join(rng.choices(pieces, k=20_000)) + " \n" * 200
    (path := tmp_path / "t.txt").write_bytes(text.encode(errors="surrogateescape"))
    monkeypatch.setattr(lines, "CHUNK_BYTES", 150)
    plain_sets, found = baskets.plain_sets, []

    def read(replacement):
        monkeypatch.setattr(baskets, "plain_sets", replacement)
        reading = ReadContext(Pool(1), tmp_path, text=TextOptions(False, delimiter, baskets=True))
        blocks = (block for part in open_parts([path], reading) for block in part.blocks([]))
        cells = [cell for block in blocks for cell in block.cells("items", reading.pool).strings()]
        return [cell.strip() for cell in cells], reading.warnings

    assert read(lambda *given: found.append(plain_sets(*given)) or found[-1]) == read(
        lambda *_: None
    )
    assert None in found and sum(sets is not None for sets in found) > 20


def test_baskets_in_partition_folders(cli):
    for year, text in ((2023, "a,b\nb\n"), (2024, "c,a\n")):
        Path(f"t/year={year}").mkdir(parents=True)
        Path(f"t/year={year}/part.txt").write_text(text)
    cli("recode t --baskets -o store")
    names, rows = store_values("store")
    assert names == [*"abc", "year"] and rows[2] == ["yes", "no", "yes", "2024"]
