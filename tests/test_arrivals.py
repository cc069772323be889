"""The quick ways for parts, text columns and arrays give the store of the plain ways."""

import gzip
import os
import random
import sys
from decimal import Decimal
from pathlib import Path

import naive
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyarrow.parquet as pq
import pytest
from support import read_csv, read_json, same_files, store_values, write_csv

from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading import columnar, following, npy, streams, text_views
from bkmodes_cli.reading.cells import Cells, Texts
from bkmodes_cli.reading.parquet import ParquetPart
from bkmodes_cli.reading.text import delimited, lines
from bkmodes_cli.reading.text.body import Body
from bkmodes_cli.recoding import codes_file, spool
from bkmodes_cli.store.columns import trim

ODD = ["", " a ", "\u00a0b", "e\u0301", "é", "\ufeffx", "\x1fy\t", 'q"q', "1,2", "l\nl", "long" * 9]


def both_ways(cli, monkeypatch, kind, call):
    """Returns how many files were opened on their own."""
    opened, plain = [], kind.__init__
    monkeypatch.setattr(kind, "__init__", lambda *a: opened.append(plain(*a)))
    cli("recode", call, "-o joined --threads 2")
    n_opened = len(opened)
    monkeypatch.setattr(kind, "joined", lambda *_: None)
    cli("recode", call, "-o alone")
    assert same_files("joined", "alone", [path.name for path in Path("alone").iterdir()])
    return n_opened


@pytest.mark.parametrize("header", [["id", "a", "b", "c"], None])
def test_small_text_parts_are_joined_and_odd_ones_read_alone(cli, monkeypatch, header):
    rng = random.Random(0)
    monkeypatch.setattr(lines, "CHUNK_BYTES", 4000)
    Path("parts").mkdir()
    for i in range(40):
        rows = [
            [f"{i}-{r}", rng.choice("xy"), rng.randrange(3), rng.choice(ODD)] for r in range(30)
        ]
        path = write_csv(f"parts/{i}.csv", rows, header)
        text = path.read_bytes()
        changed = {
            3: text.rstrip(b"\n"),
            5: b"\xef\xbb\xbf" + text,
            8: gzip.compress(text),
            11: text + b"ragged\n",
            14: text + b'9,x,1,"open\n',
            15: text + b'9,x,1,shut"\n',
            20: text + b"9,x,1,caf\xe9\n",
            21: text + b"9,x,1,caf\xe9\n",
            25: b"",
            30: text + b",,,\n",
        }
        path.write_bytes(changed.get(i, text))
    assert (
        both_ways(cli, monkeypatch, delimited.DelimitedPart, "parts --keep 1 --bad-rows skip") < 12
    )
    assert "11.csv, line" in cli.refuses("recode parts -o none")
    assert [file["encoding"] for file in read_json("joined/meta.json")["inputs"]].count(
        "cp1252"
    ) == 2


def test_a_part_with_a_header_among_parts_without_is_not_joined(cli, monkeypatch):
    Path("parts").mkdir()
    for i in range(3):
        write_csv(f"parts/{i}.csv", [[r % 2, r % 3] for r in range(50)], ["x", "y"] * (i == 2))
    assert "2.csv differ" in cli.refuses("recode parts -o store")


def test_small_parquet_parts_are_joined_and_odd_ones_read_alone(cli, monkeypatch):
    rng = random.Random(0)
    Path("parts").mkdir()
    for i in range(40):
        n = 0 if i == 9 else 30
        texts = pa.array([rng.choice([*ODD[: 2 + i // 4], None]) for _ in range(n)], pa.string())
        table = pa.table({"id": pa.array(range(i * n, i * n + n), pa.int64()), "a": texts})
        delta = (
            {"use_dictionary": False, "column_encoding": {"a": "DELTA_BYTE_ARRAY"}}
            if i == 20
            else {}
        )
        pq.write_table(
            table.select(["a", "id"]) if i == 30 else table, f"parts/{i}.parquet", **delta
        )
    assert both_ways(cli, monkeypatch, ParquetPart, "parts --keep id") < 12
    Path("parts/35.parquet").write_bytes(Path("parts/35.parquet").read_bytes()[:-9])
    assert "35.parquet is truncated" in cli.refuses("recode parts -o none")


@pytest.mark.parametrize("has_isal", [True, False])
def test_gzipped_parts_longer_than_what_is_read_ahead(cli, monkeypatch, has_isal):
    if not has_isal:
        monkeypatch.setitem(sys.modules, "isal", None)
    monkeypatch.setattr(following, "MOST_AHEAD_BYTES", 1000)
    rows = [[f"v{i % 7}", f"w{i % 11}"] for i in range(60_000)]
    text = write_csv("t.csv", rows, ["a", "b"]).read_bytes()
    packed = gzip.compress(text[:999]) + gzip.compress(text[999:]) + bytes(9)
    Path("t.gz").write_bytes(packed)
    cli("recode t.csv t.gz t.csv -o store")
    assert store_values("store")[1] == rows * 3
    for damaged in (packed[:-30], packed + b"more", packed[:-16] + b"\1\2" + packed[-14:]):
        Path("t.gz").write_bytes(damaged)
        assert "t.gz is truncated or damaged" in cli.refuses("recode t.csv t.gz -o none")


def test_quoted_line_breaks_stay_on_the_fast_path(cli, monkeypatch):
    rows = [[f"v{i % 5}", "two\nlines" if i % 3 else 'a "b"'] for i in range(20_000)]
    write_csv("t.csv", rows, ["x", "y"])
    monkeypatch.setattr(Body, "_arrow_block", None)
    cli("recode t.csv -o store")
    assert store_values("store")[1] == rows
    write_csv("t.csv", [*rows, ["ragged"]], ["x", "y"])
    assert "line 33335:" in cli.refuses("recode t.csv -o none")


def test_many_threads_read_and_write_the_same(cli, monkeypatch):
    cli("generate planted --rows 30000 -o t.csv")
    cli("fit t.csv -k 5 -o one --threads 1")
    monkeypatch.setattr(streams, "READ_BYTES", 9999)
    monkeypatch.setattr(codes_file, "HELD_BYTES", 1000)
    cli("fit t.csv -k 5 -o many --threads 8")
    assert same_files("one", "many")


@pytest.mark.parametrize("seed", range(6))
def test_cells_equal_their_strings(seed):
    rng, pool = random.Random(seed), Pool(1)
    choices = [value for value in ODD if seed % 2 or value.isascii() or value == "é"]
    strings = [rng.choice(choices) + rng.choice(choices) for _ in range(500)]
    cells = Cells.of(Texts(strings, np.arange(500)), pool)
    values, indices = cells.texts(pool)
    assert values == list(dict.fromkeys(strings)) and [values[i] for i in indices] == strings
    assert cells.trimmed(pool).as_arrow().to_pylist() == [*map(trim, strings)]
    assert not Cells(np.frombuffer("é".encode() + bytes(8), np.uint8), np.arange(3)).is_utf8()


def test_plain_decimals_are_read_exactly_and_others_left_to_python():
    plain = ["0", "7", " 1.5 ", "12.", "0.000001", "999999999999.999999", "007.10"]
    others = ["", ".", ".5", "1e3", "-1", "+1", "1.2.3", "0.0000001", "1000000000000", "1 2", "x"]
    pool, out = Pool(1), np.empty(len(plain + others), np.int64)
    pool.run(
        "cells.millionths", 1, *Cells.of(Texts(plain + others, np.arange(len(out))), pool), out
    )
    assert out.tolist() == [Decimal(text) * 10**6 for text in plain] + [-1] * len(others)


def test_a_spool_in_small_blocks_gives_the_same_store(cli, monkeypatch):
    rng = random.Random(0)
    write_csv(
        "t.csv",
        [[f"{rng.random():.3f}", f"t{int(rng.expovariate(0.01))}"] for _ in range(4000)],
        "xy",
    )
    cli("recode t.csv --bin x:5 --high-cardinality lump -o whole")
    for name, limit in (("MOST_ROWS", 700), ("MOST_BYTES", 1500), ("MOST_VALUES", 90)):
        monkeypatch.setattr(spool, name, limit)
        cli(f"recode t.csv --bin x:5 --high-cardinality lump -o {name}")
        assert same_files("whole", name, ["codes.npy", "meta.json"])


@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "i8", "f4", "U9", "S3"])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_any_type_are_coded_by_the_rule(cli, monkeypatch, dtype, order):
    monkeypatch.setattr(npy, "BLOCK_BYTES", 3000)
    numbers = np.random.default_rng(0).integers(0, [2, 100, 5, 9], (900, 4))
    numbers[:, 2] = np.arange(900) % 300  # which overflows late, unless it has one byte
    array = np.asarray(numbers.astype(dtype), order=order)
    np.save("t.npy", array)
    cli("recode t.npy -o store")
    np.testing.assert_array_equal(np.load("store/codes.npy"), naive.recode(array.tolist())[0])
    assert store_values("store")[1][0][:2] == [*map(str, numbers[0, :2])]


@pytest.mark.parametrize("option", ["--weight w", "--bin w:2", "--ordinal w=1,2"])
def test_a_bad_value_among_many_parts_is_placed_in_its_file(cli, option):
    Path("parts").mkdir()
    for i in range(10, 40):
        rows = [["x", "bad" if (i, row) == (25, 5) else 1 + row % 2] for row in range(9)]
        write_csv(f"parts/{i}.csv", rows, ["a", "w"])
    message = cli.refuses("recode parts -o store", option)
    assert "row 141" in message and message.endswith("It is row 6 of 25.csv.")


def test_ids_that_pandas_made_floats_keep_their_digits(cli):
    ids = [12345678901.0, 2.0**53, None, 1e30]
    pyarrow.parquet.write_table(pa.table({"id": ids, "a": [1, 2, 1, 2]}), "t.parquet")
    cli("fit t.parquet -k 2 --keep id -o run")
    kept = [row[2] for row in read_csv("run/labels.csv")[1:]]
    assert kept == ["12345678901", "9007199254740992", "", "1e+30"]


@pytest.mark.parametrize("options", ["", "--high-cardinality top --fold-case --keep few"])
def test_string_views_equal_plain_strings(cli, monkeypatch, options):
    monkeypatch.setattr(text_views, "LEAST_ROWS", 1)
    monkeypatch.setattr(text_views, "LEARNT_ROWS", 7)
    monkeypatch.setattr(columnar, "BATCH_CELLS", 1)
    rng = random.Random(0)
    words = [None, "", " a", "A", "é" * 6, *("x" * n + end for n in range(20) for end in "ab")]
    columns = {
        "few": [rng.choice(words) for _ in range(9000)],
        "late": [f"a long text, number {rng.randrange(1 + i // 40)}" for i in range(9000)],
        "many": [f"v{rng.randrange(1 + i // 20)}" for i in range(9000)],
        "padded": [" " * (i % 90) + "ab"[i % 2] + " " * (i // 90) for i in range(9000)],
    }
    for name, kind in (("plain", pa.string()), ("views", pa.string_view())):
        table = pa.table({key: pa.array(own, kind) for key, own in columns.items()})
        Path(name).mkdir()
        with pa.ipc.new_file(f"{name}/t.arrow", table.schema) as file:
            file.write(table)
        cli(f"recode {name}/t.arrow -o {name}.store", options)
    assert same_files("plain.store", "views.store", os.listdir("plain.store"))
