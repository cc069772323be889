"""Other programs' files give what their CSV twins give, or a quick and clear refusal."""

import gzip
import importlib.util
import random
import resource
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.orc
import pytest
from support import read_json, read_labels, read_table, run_process, store_values
from support.formats import (
    FRAME,
    WRITERS,
    content_of,
    write_lines,
)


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


def test_without_the_extra_the_message_says_how_to_get_it(cli, monkeypatch):
    content_of("xlsx"), content_of("sav")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for name in ("t.xlsx", "t.sav"):
        assert 'pip install ".[formats]"' in cli.refuses("recode -o store", name)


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
