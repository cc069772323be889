import datetime
import decimal
import os
import random
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyarrow.parquet as pq
import pytest
from pyarrow import feather
from support import read_csv, read_json, same_files
from support.reading import recoded

from bkmodes_cli.data.reading import arrow_codes, columnar


def test_ids_that_pandas_made_floats_keep_their_digits(cli):
    ids = [12345678901.0, 2.0**53, None, 1e30]
    pyarrow.parquet.write_table(pa.table({"id": ids, "a": [1, 2, 1, 2]}), "t.parquet")
    cli("fit t.parquet -k 2 --keep id -o run")
    kept = [row[2] for row in read_csv("run/labels.csv")[1:]]
    assert kept == ["12345678901", "9007199254740992", "", "1e+30"]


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


@pytest.mark.parametrize("options", ["", "--high-cardinality top --fold-case --keep few"])
def test_string_views_equal_plain_strings(cli, monkeypatch, options):
    monkeypatch.setattr(arrow_codes, "MIN_VIEW_ROWS", 1)
    monkeypatch.setattr(arrow_codes, "LEARNT_ROWS", 7)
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
