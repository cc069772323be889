"""Every row is read once, or the command says why not."""

import bz2
import datetime
import errno
import lzma
import os
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import SHARED, interrupt, needs_shared, read_csv, read_json, read_table, store_values

from bkmodes_cli.reading import store_part
from bkmodes_cli.reading.text import lines


def write_parts(**rows_in):
    for folder, n_rows in rows_in.items():
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, "part.csv").write_text("".join(f"{i % 2},{i % 3}\n" for i in range(n_rows)))


def recoded(cli, *arguments):
    cli("recode -o store --force", *arguments)
    return store_values("store")[1]


def test_linked_folders_are_read_once(cli):
    write_parts(**{"parts/y=1": 10, "elsewhere": 200})
    Path("parts/y=2").symlink_to("../elsewhere")
    for name, target in {"a-latest": "y=1", "loop": ".", "up": "..", "y=3": "../elsewhere"}.items():
        Path("parts", name).symlink_to(target)
    assert [row[2] for row in recoded(cli, "parts")] == ["1"] * 10 + ["2"] * 200
    assert cli.err.count("a link that would repeat rows") == 4


def test_an_unreadable_folder_stops_the_command(cli, monkeypatch):
    write_parts(**{"parts/y=1": 10, "parts/y=2": 10})
    plain = os.scandir

    def scandir(path):
        if str(path).endswith("y=2"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert "Cannot read the folder parts/y=2" in cli.refuses("recode parts -o store")


def test_our_own_outputs_in_a_folder_are_not_rows(cli, monkeypatch):
    write_parts(parts=30)
    cli("recode parts -o parts/store")
    cli("fit parts -k 2 -o parts/run")
    cli("sweep parts -k 2 -o parts/sweep")
    interrupt(cli, monkeypatch, "fit parts -k 3 -o parts/stopped")
    assert len(recoded(cli, "parts")) == 30
    assert "run (a run), store (a store), sweep (a sweep)" in cli.err


def test_what_is_left_out_by_name_is_told_if_it_may_be_data(cli):
    write_parts(**{"parts": 30, "parts/_y=1": 5})
    for name in ("license.csv", "more.json", "_SUCCESS", "._part.csv", ".part.csv.crc", "README"):
        Path("parts", name).write_text("1,1\n")
    assert len(recoded(cli, "parts")) == 30
    assert ": _y=1 (by its name), license.csv (by its name), more.json (by its name)." in cli.err
    assert len(recoded(cli, "parts parts/part.csv")) == 60 and "count twice" in cli.err


@pytest.mark.parametrize("module", [lzma, bz2])
def test_joined_streams(cli, module):
    first, second = module.compress(b"a,b\n" + b"1,2\n" * 50), module.compress(b"3,4\n" * 70)
    for padding in (0, 4, 300_000):
        Path("t").write_bytes(first + bytes(padding) + second + bytes(padding))
        assert recoded(cli, "t") == [["1", "2"]] * 50 + [["3", "4"]] * 70
    for damaged in (b"?" + second[1:], second[:12] + bytes(9) + second[21:], second[:-9]):
        Path("t").write_bytes(first + damaged)
        assert "damaged" in cli.refuses("recode t -o other")


def test_a_valid_file_that_cannot_be_read_is_not_called_damaged(cli):
    text = b"a,b\n1,2\n"
    last_raw_block = (len(text) << 3 | 1).to_bytes(3, "little") + text
    for window_bits in (27, 31):
        frame = b"\x28\xb5\x2f\xfd\0" + bytes([(window_bits - 10) << 3]) + last_raw_block
        Path(f"{window_bits}.zst").write_bytes(frame)
    assert recoded(cli, "27.zst") == [["1", "2"]]
    assert "zstd -dc --long=31 FILE" in cli.refuses("recode 31.zst -o other")
    for change, remedy in (({"compress_type": 9}, "unzip -p"), ({"flag_bits": 1}, "password")):
        with zipfile.ZipFile("t.zip", "w") as archive:
            archive.writestr("t.csv", text)
            for field, value in change.items():
                setattr(archive.filelist[0], field, value)
        assert remedy in cli.refuses("recode t.zip -o other") and "damaged" not in cli.err
    Path("t.lz4").write_bytes(pa.compress(text, "lz4", asbytes=True))
    assert "lz4 -dc" in cli.refuses("recode t.lz4 -o other")


def test_joined_binary_files_are_refused(cli):
    table = pa.table({"a": [1, 2]})
    with open("t.npy", "wb") as arrays, open("t.arrows", "wb") as streams:
        for _ in range(2):
            np.save(arrays, np.eye(3))
            with pa.ipc.new_stream(streams, table.schema) as writer:
                writer.write(table)
    for name in ("t.npy", "t.arrows"):
        assert "goes on after the end" in cli.refuses("recode", name, "-o store")


def test_int96_times_keep_their_year_and_their_nanoseconds(cli):
    far = [datetime.datetime(9999, 12, 31, 1, 2, 3, 456789), None, datetime.datetime(1, 1, 1)]
    table = pa.table({"far": far, "fine": pa.array([1, 2, -1], pa.timestamp("ns"))})
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True)
    assert recoded(cli, "t.parquet") == [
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
    rows = recoded(cli, *paths, "--high-cardinality lump")
    assert rows == rows[:n_values] * len(kinds)
    assert len({*map(tuple, rows)}) == min(n_values, 255)
    cli("fit 0.parquet -k 3 -o run --high-cardinality lump")
    cli("predict run -o labels.csv", paths[-1])
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "never seen" not in cli.err


def test_a_fixed_offset_is_written_alike_by_every_pyarrow_and_text_stays_text(cli):
    pq.write_table(pa.table({"at": pa.array([0], pa.timestamp("ms", "-03:30"))}), "t.parquet")
    assert recoded(cli, "t.parquet") == [["1969-12-31 20:30:00.000-0330"]]
    Path("t.csv").write_text("at\n10:00:00\n10:00:00.0\n")
    assert recoded(cli, "t.csv --header") == [["10:00:00"], ["10:00:00.0"]]


def test_a_footer_that_says_no_rows(cli):
    pq.write_table(pa.table({"a": list("abcde")}), "t.parquet", row_group_size=3)
    total = b"\x16\x0a\x19\x2c"  # in Thrift: num_rows is 5, and a list of two groups follows
    content = Path("t.parquet").read_bytes()
    Path("t.parquet").write_bytes(content.replace(total, b"\x16\x00\x19\x2c"))
    assert pq.read_metadata("t.parquet").num_rows == 0
    assert recoded(cli, "t.parquet") == [[value] for value in "abcde"]


@needs_shared
def test_an_encrypted_column(cli):
    path = SHARED.parent / "cases" / "encrypted-column.parquet"
    assert "is encrypted" in cli.refuses("fit", path, "-k 2")


def test_an_encrypted_footer(cli):
    footer = b"\x1c\x1c\x00\x00\x00" + bytes(40)  # it names an algorithm; the rest is cipher
    Path("t").write_bytes(
        b"PARE" + bytes(20) + footer + len(footer).to_bytes(4, "little") + b"PARE"
    )
    assert "is encrypted" in cli.refuses("fit t -k 2")


@pytest.mark.parametrize("bad_rows", ["error", "skip"])
def test_labels_can_be_joined_where_rows_are_skipped(cli, monkeypatch, bad_rows):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 200)
    monkeypatch.setattr(store_part, "BLOCK_CELLS", 50)
    rows = {i: f"{i},{i % 2},{i % 3}" for i in range(1, 201)}
    gone = {100: ",,", 101: " , ,", 200: ",,"} | ({7: "7,x"} if bad_rows == "skip" else {})
    Path("t.csv").write_text("id,a,b\n" + "\n".join((rows | gone).values()) + "\n")
    cli("recode t.csv --keep id -o store --bad-rows", bad_rows)
    cli("recode store --keep id -o again")
    cli("fit store -k 2 -o run")
    labels = read_table("run/labels.csv")
    assert labels["row"] == labels["id"] == [str(i) for i in rows if i not in gone]
    assert list(labels)[2:] == (["row", "id"] if bad_rows == "skip" else ["id", "row"])
    assert read_table("run/skipped.csv")["row"] == [*map(str, sorted(gone))]
    for data in ("t.csv", "store", "again"):
        cli("predict run -o labels.csv --force", data)
        assert read_table("labels.csv") == labels
    assert read_json("again/meta.json")["n_skipped_rows"] == len(gone)
    piped = cli("predict run t.csv -o -").splitlines()
    assert ("row" in piped[0]) == (bad_rows == "skip") != ("do not line up" in cli.err)
