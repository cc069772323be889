"""An ordinary file reads as its clean twin."""

import bz2
import gzip
import io
import lzma
import os
import threading
import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather
from support import read_json, run_process, store_values, write_csv
from support.reading import recoded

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
