import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import read_csv
from support.reading import recoded_rows


def test_int96_times_keep_their_year_and_their_nanoseconds(cli):
    far = [datetime.datetime(9999, 12, 31, 1, 2, 3, 456789), None, datetime.datetime(1, 1, 1)]
    table = pa.table({"far": far, "fine": pa.array([1, 2, -1], pa.timestamp("ns"))})
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True)
    assert recoded_rows(cli, "t.parquet") == [
        ["9999-12-31 01:02:03.456789000", "1970-01-01 00:00:00.000000001"],
        ["", "1970-01-01 00:00:00.000000002"],
        ["0001-01-01 00:00:00.000000000", "1969-12-31 23:59:59.999999999"],
    ]


@pytest.mark.parametrize("n_values", [3, 300])
@pytest.mark.parametrize(
    "kinds",
    [
        [pa.timestamp("ms"), pa.timestamp("us"), pa.timestamp("ns")],
        [pa.timestamp("us", "+02:00"), pa.timestamp("ms", "UTC"), pa.timestamp("ns", "Asia/Tokyo")],
        [pa.time64("ns"), pa.time64("us")],
        [pa.duration("s"), pa.duration("ns"), pa.duration("ms")],
    ],
    ids=["units", "zones", "times", "durations"],
)
def test_one_instant_is_one_category(cli, kinds, n_values):
    for i, kind in enumerate(kinds):
        each_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[kind.unit]
        values = pa.array(np.arange(n_values) * each_second, kind)
        pq.write_table(pa.table({"at": values}), f"{i}.parquet")
    paths = [f"{i}.parquet" for i in range(len(kinds))]
    rows = recoded_rows(cli, *paths, "--high-cardinality lump")
    assert rows == rows[:n_values] * len(kinds)
    assert len({*map(tuple, rows)}) == min(n_values, 255)
    cli("fit 0.parquet -k 3 -o run --high-cardinality lump")
    cli("predict run -o labels.csv", paths[-1])
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "never seen" not in cli.err


def test_a_fixed_offset_is_written_alike_by_every_pyarrow_and_text_stays_text(cli):
    pq.write_table(pa.table({"at": pa.array([0], pa.timestamp("ms", "-03:30"))}), "t.parquet")
    assert recoded_rows(cli, "t.parquet") == [["1969-12-31 20:30:00.000-0330"]]
    Path("t.csv").write_text("at\n10:00:00\n10:00:00.0\n")
    assert recoded_rows(cli, "t.csv --header") == [["10:00:00"], ["10:00:00.0"]]
