"""An ordinary file reads as its clean twin."""

import bz2
import datetime
import decimal
import gzip
import io
import json
import lzma
import os
import threading
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather
from support import SHARED, needs_shared, read_csv, read_json, run_process, store_values, write_csv

NAMES = ["city", "size", "kind"]
ROWS = [[("Zürich", "Lyon", "Málaga")[i % 3], str(i % 4), "ab"[i % 7 % 2]] for i in range(60)]


def text(delimiter=",", ending="\n", cell="{}", rows=ROWS, names=NAMES):
    return "".join(delimiter.join(map(cell.format, row)) + ending for row in [names, *rows] if row)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def arrow_bytes(write):
    write(pa.table(list(zip(*ROWS, strict=True)), NAMES), buffer := io.BytesIO())
    return buffer.getvalue()


def ipc_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, 7)


CLEAN = text()
NUMBERED = [[str(i), *row] for i, row in enumerate(ROWS)]
FORMS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": text("\t", "\r\n").encode("utf-16"),
    "utf-16 big-endian, no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "half decomposed": CLEAN[:300] + unicodedata.normalize("NFD", CLEAN[300:]),
    "crlf": text(ending="\r\n"),
    "cr": text(ending="\r"),
    "cr cr lf": text(ending="\r\r\n"),
    "no last newline": CLEAN[:-1],
    "semicolons": text(";"),
    "tabs": text("\t"),
    "pipes": text(" | "),
    "runs of spaces": text("", cell=" {:9}"),
    "sep line": "sep=;\r\n" + text(";"),
    "padding": text(", "),
    "quotes": text(cell='"{}"'),
    "padding before quotes": text(", ", cell='"{}" '),
    "trailing separator": text(ending=",\n"),
    "trailing separator in data only": "city,size,kind\n" + text(ending=",\n", names=None),
    "trailing separator in header only": "city,size,kind,\n" + text(names=None),
    "blank lines": "\n" + text(ending="\n\n") + "  \n",
    "empty rows": CLEAN.replace("\nLyon,1,b", "\n,,\nLyon,1,b") + '"",,\n, ,\n',
    "title": "TwoNearest of cities\n\n" + CLEAN,
    "padded title": "TwoNearest,,\n,,\n" + CLEAN,
    "title with a comma": "TwoNearest, 2024\nSource: us\n" + CLEAN,
    "comments": "# made by x, y, z\n# twice; really\n" + CLEAN,
    "pandas index": text(rows=NUMBERED, names=["", *NAMES]),
    "R write.csv": text(cell='"{}"', rows=NUMBERED, names=["", *NAMES]),
    "R write.table": text(" ", cell='"{}"', rows=NUMBERED),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped({"a/t.csv": CLEAN, "__MACOSX/a/._t.csv": "junk"}),
    "parquet": arrow_bytes(lambda table, sink: pq.write_table(table, sink, row_group_size=2)),
    "gzipped parquet": gzip.compress(arrow_bytes(pq.write_table)),
    "feather": arrow_bytes(feather.write_feather),
    "arrow stream": arrow_bytes(ipc_stream),
}


def recoded(cli, *call):
    cli("recode", *call, "-o store --force")
    return store_values("store")


@pytest.mark.parametrize("form", FORMS)
def test_form(cli, form):
    data = FORMS[form]
    Path("table").write_bytes(data if isinstance(data, bytes) else data.encode())
    assert recoded(cli, "table") == (NAMES, ROWS)
    assert read_json("store/meta.json")["columns"][0]["categories"] == ["Zürich", "Lyon", "Málaga"]


@pytest.mark.parametrize("form", ["semicolons", "gzip", "zip", "parquet", "utf-16"])
def test_standard_input(form):
    data = FORMS[form]
    data = data if isinstance(data, bytes) else data.encode()
    assert run_process("recode", "-", "-o", "store", input=data, text=False).returncode == 0
    assert store_values("store") == (NAMES, ROWS)


def test_a_named_pipe(cli):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert recoded(cli, "pipe") == (NAMES, ROWS)


def test_a_late_windows_1252_byte(cli):
    Path("t.csv").write_bytes(b"a,b\n" + b"plain,1\n" * 200_000 + "café €,2\n".encode("cp1252"))
    assert recoded(cli, "t.csv")[1][-1] == ["café €", "2"]
    assert "Windows-1252" in cli.err and "--encoding" in cli.err
    assert read_json("store/meta.json")["inputs"][0]["encoding"] == "cp1252"
    assert "t.csv, line 200002" in cli.refuses("recode t.csv -o other --encoding utf-8")


def test_options_settle_what_is_ambiguous(cli):
    Path("t.csv").write_bytes("a title\nx:y\nМосква:1\nТверь:1\n".encode("cp1251"))
    found = recoded(cli, "t.csv --encoding cp1251 --delimiter : --skip-rows 1 --header")
    assert found == (["x", "y"], [["Москва", "1"], ["Тверь", "1"]])
    assert "warning" not in cli.err


@pytest.mark.parametrize(
    ("content", "option"),
    [("ann,x\nbob,y\ncy,z\n", "--no-header"), ("1,5;2,5\n" * 4 + "1,5;3,5\n", "--delimiter")],
)
def test_a_doubtful_guess_names_its_option(cli, content, option):
    Path("t.csv").write_text(content)
    assert any(option in text for text in cli.json("recode t.csv -o store")["warnings"])


@pytest.mark.parametrize(
    ("first", "header"),
    [("a,b,c,d,e,f", True), ("0,1,2,3,4,5", True), ("2019,2020,2021,2022,2023,2024", True),
     ("0,1,2,0,1,2", False), ("?,1,2,0,1,9", False)],
)  # fmt: skip
def test_header_detection(cli, first, header):
    Path("t.csv").write_text(first + "\n" + "0,1,2,0,1,2\n1,2,0,2,2,1\n2,0,1,1,0,0\n" * 20)
    assert len(recoded(cli, "t.csv")[1]) == 61 - header


def test_repeated_and_empty_names(cli):
    Path("t.csv").write_text("a,a,,a_2,a\n" + "1,2,3,4,5\n1,2,0,4,5\n" * 9)
    assert recoded(cli, "t.csv")[0] == ["a", "a_3", "3", "a_2", "a_4"]


def test_one_column_keeps_its_blank_lines(cli):
    Path("t.csv").write_text('city\nNew York\n\nLyon\n""\nNew York\nLyon\n"Washington, DC"\n')
    values = ["New York", "", "Lyon", "", "New York", "Lyon", "Washington, DC"]
    assert recoded(cli, "t.csv") == (["city"], [[value] for value in values])


def test_quotes_that_hide_nothing_are_text(cli):
    Path("t.tsv").write_text('a\tb\n5" disk\t"Red" Rock\n3" disk\tx\n')
    assert recoded(cli, "t.tsv --header")[1] == [['5" disk', '"Red" Rock'], ['3" disk', "x"]]


def test_parts_are_matched_by_name_and_taken_in_natural_order(cli):
    Path("parts").mkdir()
    write_csv("parts/part-2.csv", ROWS[:25], NAMES)
    write_csv("parts/part-9.csv", [row[::-1] for row in ROWS[25:26]], NAMES[::-1], delimiter=";")
    pd.DataFrame(ROWS[26:], columns=NAMES).astype({"size": int}).to_parquet("parts/part-10.parquet")
    for name in ("_SUCCESS", ".hidden", "README.md"):
        Path("parts", name).write_text("not a table")
    assert recoded(cli, "parts") == (NAMES, ROWS)
    assert recoded(cli, "parts/part-2.csv parts/part-9.csv") == (NAMES, ROWS[:26])
    write_csv("odd.csv", [row[:2] for row in ROWS], NAMES[:2])
    assert "lacks kind" in cli.refuses("recode parts odd.csv -o other")
    assert "also has kind" in cli.refuses("recode odd.csv parts -o other")
    assert len(recoded(cli, "odd.csv parts --columns city,size")[1]) == 120


def test_hive_partitions(cli):
    frame = pd.DataFrame(ROWS, columns=NAMES)
    frame.to_parquet("hive", partition_cols=["city"])
    names, rows = recoded(cli, "hive")
    assert names == ["size", "kind", "city"]
    assert sorted(rows) == sorted(frame[names].to_numpy().tolist())


def test_dictionaries_are_coded_by_first_appearance(cli):
    schema = pa.schema([("x", pa.dictionary(pa.int8(), pa.string()))])
    with pq.ParquetWriter("t.parquet", schema) as writer:
        for indices, values in ([2, None, 1], ["unused", "b", "a"]), ([0, 1, 2], ["c", " a", ""]):
            array = pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), values)
            writer.write_table(pa.table([array], schema=schema))
    assert recoded(cli, "t.parquet")[1] == [["a"], [""], ["b"], ["c"], ["a"], [""]]
    assert read_json("store/meta.json")["columns"][0]["categories"] == ["a", "", "b", "c"]


TYPES = [
    (pa.int8(), -3, "-3"),
    (pa.uint16(), 65535, "65535"),
    (pa.int64(), 2**62, str(2**62)),
    (pa.uint64(), 2**64 - 1, str(2**64 - 1)),
    (pa.uint8(), 200, "200"),
    (pa.bool_(), True, "true"),
    (pa.float16(), np.float16(0.5), "0.5"),
    (pa.float32(), 1.1, "1.1"),
    (pa.float64(), 2.0, "2"),
    (pa.float64(), float("nan"), ""),
    (pa.decimal128(5, 2), decimal.Decimal("1.50"), "1.50"),
    (pa.date32(), datetime.date(2024, 2, 1), "2024-02-01"),
    (pa.time64("us"), datetime.time(1, 2), "01:02:00.000000"),
    (pa.timestamp("ms"), datetime.datetime(2024, 2, 1), "2024-02-01 00:00:00.000"),
    (pa.timestamp("ms", "UTC"), 0, "1970-01-01 00:00:00.000Z"),
    (pa.duration("s"), 5, "5"),
    (pa.large_string(), " é ", "é"),
    (pa.string_view(), "v", "v"),
    (pa.binary(), b"\xff", "\\xff"),
    (pa.binary(2), b"ab", "ab"),
    (pa.uuid(), bytes(16), "00000000-0000-0000-0000-000000000000"),
    (pa.null(), None, ""),
]


@pytest.mark.parametrize("write", [pq.write_table, feather.write_feather])
def test_every_flat_type(cli, write):
    columns = {f"c{i}": pa.array([v, None, v], kind) for i, (kind, v, _) in enumerate(TYPES)}
    write(pa.table({"list": [[1], [], None], **columns}), "table")
    texts = [written for _, _, written in TYPES]
    assert recoded(cli, "table") == (list(columns), [texts, [""] * len(TYPES), texts])
    assert "Nested column(s) list" in cli.err


@pytest.mark.parametrize("dtype", ["<i2", ">i8", "f8", "U3", "S2"])
@pytest.mark.parametrize("order", "CF")
def test_npy(cli, dtype, order):
    np.save("t.npy", np.array([[5, -1], [7, -1], [5, 30]]).astype(dtype, order=order))
    assert recoded(cli, "t.npy") == (["1", "2"], [["5", "-1"], ["7", "-1"], ["5", "30"]])


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (zipped({"xl/workbook.xml": "", "other": ""}), "looks like a workbook, but is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "looks like a workbook, but is damaged"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files"),
        (b"<?xml version='1.0'?>", "looks like XML"),
        (bytes(range(256)) * 9, "binary data"),
    ],
    ids=["xlsx", "xls", "zip", "xml", "binary"],
)
def test_what_is_not_a_table(cli, data, remedy):
    Path("file").write_bytes(data)
    assert remedy in cli.refuses("recode file -o store")


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("csv-spectrum/*.csv")), ids=lambda p: p.stem)
def test_csv_spectrum(cli, path):
    names, rows = recoded(cli, path)
    expected = json.loads(path.with_suffix(".json").read_bytes())
    assert [dict(zip(names, row, strict=True)) for row in rows] == expected


@needs_shared
@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("parquet-testing/*.parquet")), ids=lambda p: p.stem
)
def test_parquet_testing(cli, path):
    table = pq.read_table(path)
    flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    if not (flat and len(table)):
        assert ("no data rows" if flat else "nested") in cli.refuses("recode", path, "-o store")
        return
    names, rows = recoded(cli, path, "--high-cardinality lump")
    assert (names, len(rows)) == (flat, len(table))
    for name, texts in zip(names, zip(*rows, strict=True), strict=True):
        values = (v.decode() if isinstance(v, bytes) else v for v in table[name].to_pylist())
        values = ["" if v is None or v != v else str(v).strip() for v in values]
        pairs = {pair for pair in zip(texts, values, strict=True) if pair[0] != "(other)"}
        assert len(pairs) == len(dict(pairs)) == len({value for _, value in pairs})
    if (twin := path.with_name(f"{path.stem}_expect.csv")).exists():
        assert rows == [[cell.strip() for cell in row] for row in read_csv(twin)[1:]]
