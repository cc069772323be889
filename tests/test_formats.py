"""Other programs' files give what their CSV twins give, or a quick and clear refusal."""

import datetime
import gzip
import importlib.util
import json
import random
import resource
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from support import read_json, read_labels, read_table, run_process, store_values

from bkmodes_cli.reading.text import lines

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "town": RNG.choice(["Köln", "Oslo", "a, b", "it's"], 60),
        "n": RNG.choice([1.0, 2.0, 2.5, np.nan], 60),
        "ok": RNG.random(60) < 0.5,
        "day": RNG.choice([datetime.date(2024, 2, d) for d in (1, 2, 3)], 60),
    }
)
LABELLED = FRAME.assign(ok=FRAME.ok * 1.0)
LABELS = {"variable_value_labels": {"ok": {0: "False", 1: "True"}}}


def write_xls(path):
    book = xlwt.Workbook()
    sheet, as_day = book.add_sheet("a"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for r, row in enumerate([list(FRAME), *FRAME.astype(object).values]):
        for c, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(r, c, value, *[as_day][: c == 3])
    book.save(path)


def write_arff(path):
    def cell(value):
        return "?" if pd.isna(value) else "'" + str(value).replace("'", "\\'") + "'"

    header = ["% a comment", "@RELATION t", *(f"@attribute '{name}' string" for name in FRAME)]
    rows = [", ".join(map(cell, row)) + " % more" for row in FRAME.values]
    Path(path).write_text("\n".join([*header, "", "@data", *rows]))


def as_text():
    return FRAME.astype({"day": str})


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "xls": write_xls,
    "ods": lambda path: FRAME.to_excel(path, index=False),
    "sav": lambda path: pyreadstat.write_sav(LABELLED, path, **LABELS),
    "zsav": lambda path: pyreadstat.write_sav(LABELLED, path, compress=True, **LABELS),
    "dta": lambda path: pyreadstat.write_dta(FRAME.astype({"ok": "int32"}), path, **LABELS),
    "xpt": lambda path: pyreadstat.write_xport(FRAME.astype({"ok": str}), path),
    "orc": lambda path: pa.orc.write_table(pa.table(FRAME), path),
    "parquet": lambda path: FRAME.to_parquet(path),
    "jsonl": lambda path: as_text().to_json(path, orient="records", lines=True),
    "arff": write_arff,
}


def content_of(kind):
    WRITERS[kind](f"t.{kind}")
    return Path(f"t.{kind}").read_bytes()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_equals_its_csv_twin(cli, kind):
    Path("unnamed").write_bytes(content_of(kind))
    Path("packed").write_bytes(gzip.compress(Path("unnamed").read_bytes()))
    FRAME.to_csv("t.csv", index=False)
    cli("fit unnamed -k 4 -o run")
    cli("fit t.csv -k 4 -o twin")
    expected = read_table("twin/labels.csv")
    assert read_table("run/labels.csv") == expected
    for run, data in (("run", "t.csv"), ("twin", "packed")):
        cli("predict", run, data, "-o labels.csv --force")
        assert read_table("labels.csv") == expected and "warning" not in cli.err


def test_between_two_texts_a_number_is_its_text(cli):
    Path("t.csv").write_text("n\n1\n2\n-9\n")
    Path("new.csv").write_text("n\n1.0\n-9.0\n007\n")
    pq.write_table(pa.table({"n": [1, 7, -9]}), "t.parquet")
    for data, distances in (("t.csv", "111"), ("t.parquet", "001")):
        cli(f"fit {data} -k 3 --na -9 -o run --force")
        cli("predict run new.csv -o labels.csv --force")
        assert read_table("labels.csv")["distance"] == [*distances]


@pytest.mark.slow
@pytest.mark.parametrize("kind", sorted(WRITERS.keys() - {"parquet"}))
def test_a_damaged_file_never_crashes_the_command(cli, kind):
    content, rng = content_of(kind), random.Random(0)
    end = 2 * len(content) // 3 + 7
    # A text that is cut within its last cell is still a table.
    Path("cut").write_bytes(content[: content.index(b", ", end) if kind == "arff" else end])
    assert "cut" in cli.refuses("recode cut -o store")
    for _ in range(3):
        at = rng.randrange(16, len(content) - 8)
        Path("bad").write_bytes(content[:at] + rng.randbytes(8) + content[at + 8 :])
        assert cli.status("recode bad -o store --force") in (0, 2), cli.err


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "a", "b"
    book.save("t")


def many_rows_claimed():
    content = bytearray(content_of("sav"))
    content[80:84] = (2**29).to_bytes(4, "little")
    Path("t").write_bytes(content)


OVERSIZED = {
    "a far cell": far_cell,
    "rows claimed": many_rows_claimed,
    "deep JSON": lambda: Path("t").write_text('{"a":' + "[" * 10**6 + "]" * 10**6 + "}"),
    "keys as data": lambda: Path("t").write_text("".join(f'{{"{i}":1}}\n' for i in range(10**5))),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", OVERSIZED)
def test_an_oversized_file_is_refused_within_caps_on_memory_and_time(kind):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    OVERSIZED[kind]()
    done = run_process("recode", "t", "-o", "store", preexec_fn=cap)
    assert done.returncode == 2 and done.stderr.startswith("error: t"), done.stderr


def test_an_orc_stripe_that_is_too_large_to_hold(cli, monkeypatch):
    content_of("orc")
    monkeypatch.setattr("bkmodes_cli.reading.orc.MOST_STRIPE_CELLS", 4 * 60 - 1)
    assert "oversized" in cli.refuses("recode t.orc -o store")


def test_sheets(cli):
    with pd.ExcelWriter("t.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        FRAME.iloc[:9].to_excel(book, sheet_name="Pilot", index=False)
        FRAME.to_excel(book, sheet_name="Main", index=False, startrow=1)
        book.sheets["Main"]["A1"] = "A title"
    assert cli.json("recode t.xlsx -o store")["n_rows"] == 9 and "'Main', add --sheet" in cli.err
    assert cli.json("fit t.xlsx --sheet 3 -k 2 -o run")["n_rows"] == 60
    assert cli.json("predict run t.xlsx -o labels.csv")["n_rows"] == 60
    assert "'Pilot'" in cli.refuses("recode t.xlsx --sheet other -o s")
    assert "is empty" in cli.refuses("recode t.xlsx --sheet empty -o s")
    content_of("parquet")
    for option in ("--sheet", "--header-rows"):
        assert f"{option} does not apply" in cli.refuses(f"recode t.parquet {option} 1 -o s")


def test_labels_declared_missing_values_and_questions(cli):
    frame = pd.DataFrame({"q": [1.0, 2, 3, 9, 1], "s": [*"abxab"], "c": [1.0] * 5})
    pyreadstat.write_sav(
        frame,
        "t.sav",
        column_labels={"q": "Do you agree?"},
        variable_value_labels={"q": {1: "agree", 2: "disagree", 9: "refused"}, "s": {"a": "first"}},
        missing_ranges={"q": [9], "s": ["x"]},
    )
    cli("recode t.sav -o store")
    rows = [["agree", "first"], ["disagree", "b"], ["3", ""], ["", "first"], ["agree", "b"]]
    assert [row[:2] for row in store_values("store")[1]] == rows
    assert read_json("store/meta.json")["reading"]["questions"] == {"q": "Do you agree?"}


def test_without_the_extra_the_message_says_how_to_get_it(cli, monkeypatch):
    content_of("xlsx"), content_of("sav")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for name in ("t.xlsx", "t.sav"):
        assert 'pip install ".[formats]"' in cli.refuses("recode -o store", name)


def test_sparse_arff(cli):
    header = "@relation t\n@attribute n numeric\n@attribute 'a b' {'x, y',z}\n@data\n"
    Path("t").write_text(header + "{1 z}\n{}\n{0 2, 1 ?}, {3}\n5 '?'\n")
    cli("recode t -o store")
    rows = [["0", "z"], ["0", "x, y"], ["2", ""], ["5", "?"]]
    assert store_values("store") == (["n", "a b"], rows) and "weights in braces" in cli.err
    for line in ("{2 z}", "1,2,3", "1,'z", "{0 1"):
        Path("t").write_text(header + line)
        assert "t, line 5" in cli.refuses("recode t -o other")


def write_lines(path, rows):
    Path(path).write_text("".join(json.dumps(row) + "\n" for row in rows))


def test_json_lines_whose_keys_and_types_change(cli, monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 100)
    rows = [{"a": 1, "t": "2024-02-01", "tags": ["x"]}] * 40 + [{"a": 1.0, "b": True}] * 400
    rows += [{"a": "n/a", "b": None, "deep": {"x": 1}, "tags": "y"}]
    write_lines("t", rows)
    cli("recode t --split tags -o store")
    expected = [["1", "2024-02-01", "yes", "no", ""]] * 40 + [["1", "", "no", "no", "true"]] * 400
    assert store_values("store")[1] == [*expected, ["n/a", "", "no", "yes", ""]]
    assert "Nested column(s) deep" in cli.err
    Path("t").write_text('{"a": 1}\n' * 50 + '{"a": 1} {"a": 2}\n')
    assert "line 51" in cli.refuses("recode t -o other")


def test_folders_of_json_lines_and_of_orc(cli):
    for year, rows in {1: [{"a": 1}], 2: [{"a": 2, "b": "x"}], 3: [{"b": "y"}]}.items():
        for kind in ("json", "orc"):
            Path(f"{kind}/year={year}").mkdir(parents=True)
        write_lines(f"json/year={year}/part.json", rows)
        table = pa.Table.from_pylist(rows, pa.schema({"a": pa.int64(), "b": pa.string()}))
        pa.orc.write_table(table, f"orc/year={year}/part.orc")
    for kind in ("json", "orc"):
        cli("recode -o store --force", kind)
        assert store_values("store")[1] == [["1", "", "1"], ["2", "x", "2"], ["", "y", "3"]]
    cli("fit orc -k 3 -o run")
    assert cli.json("predict run json -o labels.csv")["cost"] == 0


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("Delta", "_delta_log/0.json"),
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Hudi", ".hoodie/x"),
    ],
)
def test_tables_that_keep_deleted_rows_are_refused(cli, name, marker):
    for path in (Path("lake/t", marker), Path("lake/t/y=1/p.parquet")):
        path.parent.mkdir(parents=True)
        FRAME.to_parquet(path)
    for data in ("lake", "lake/t", "lake/t/y=1", "lake/t/y=1/p.parquet"):
        assert f"{name} table" in cli.refuses("fit -k 2", data)


NO_TABLES = {
    "variants": ("VCF", b"##fileformat=VCFv4.2\n#CHROM\tPOS\n1\t2\n"),
    "sequences": ("FASTA", b">a\nACGTTGCA\n>b\nACG\n"),
    "R data": (".rds", gzip.compress(b"X\n\0\0\0\3\0\4\3\1")),
    "array of objects": ("JSON array", b'[\n{"a": 1}]'),
    "indented object": ("JSON document", b'{\n "a": 1\n}'),
    "object of columns": ("JSON document", b'{"a": [1, 2], "b": [3, 4]}'),
    "database": ("SQLite", b"SQLite format 3\0"),
}


@pytest.mark.parametrize("case", NO_TABLES)
def test_what_is_no_table_is_refused_by_name(cli, case):
    name, content = NO_TABLES[case]
    Path("t").write_bytes(content)
    message = cli.refuses("fit t -k 2")
    assert name in message and "--encoding" not in message and "--bad-rows" not in message


@pytest.mark.parametrize("first", ["ORCID,b", ">50K,b", "PARENT,b", "X,b", "@relation_id,b"])
def test_a_table_that_begins_like_another_format(cli, first):
    Path("t").write_text(f"{first}\n" + "x,1\ny,2\n" * 9)
    assert cli.json("recode t -o store")["n_rows"] == 18


@pytest.mark.long
@pytest.mark.slow
def test_more_columns_than_a_distance_of_19_bits(cli):
    Path("t.csv").write_text("".join(",".join(value * 530_000) + "\n" for value in "01"))
    cli("fit t.csv --no-header -k 1 -o run")
    assert read_labels("run")[1].tolist() == [0, 530_000]
    assert read_json("run/profile.json")["clusters"][0]["nearest"]["distance"] == 0
    assert read_json("run/model.json")["format_version"] == 2
