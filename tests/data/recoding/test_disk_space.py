import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from support.plink import write_plink

from bkmodes_cli.data.recoding import disk_space
from bkmodes_cli.data.recoding.codes_file import CodesFile

CELLS = np.random.default_rng(0).integers(0, 2, (600, 16))
MANY = np.arange(600)[:, None] + np.zeros(15, int)  # columns that will be dropped


@pytest.fixture
def disk(monkeypatch):
    """A disk whose room the test sets."""
    disk = SimpleNamespace(free=0, compresses=False)
    monkeypatch.setattr(disk_space, "free_bytes", lambda directory: disk.free)
    monkeypatch.setattr(disk_space, "compresses", lambda directory: disk.compresses)
    return disk


def write(name, cells):
    if name == "t.bed":
        write_plink("t", cells)
    elif name == "t.npy --bits":
        np.save("t.npy", np.packbits(cells, axis=1))
    elif name == "t.npy":
        np.save(name, cells)
    elif name == "t.npz":
        sparse.save_npz(name, sparse.csc_array(cells))
    else:
        columns = {f"c{c}": column for c, column in enumerate(cells.T)}
        pq.write_table(pa.table(columns), name, row_group_size=100)


@pytest.mark.parametrize(
    ("data", "dtype"),
    [
        ("t.bed", int),
        ("t.npy --bits", int),
        *((name, dtype) for name in ("t.npy", "t.npz") for dtype in (bool, np.uint8, float)),
        ("t.parquet", bool),
        ("t.parquet", int),
    ],
)
def test_a_store_that_cannot_fit_is_refused_before_any_row(cli, disk, monkeypatch, data, dtype):
    write(data, CELLS.astype(dtype))
    disk.free = CELLS.size
    cli("recode", data, "-o fits")
    assert "The store" not in cli.err
    disk.free -= 1
    cli("recode", data, "--drop 5 -o narrower")
    monkeypatch.delattr(CodesFile, "append")
    message = cli.refuses("recode", data, "-o store")
    assert "needs at least 9,600 bytes, a byte for each of 600 rows × 16 columns" in message
    assert "9,599 bytes free" in message and "point -o at" in message
    assert "--scratch" in cli.refuses("fit", data, "-k 2")


@pytest.mark.parametrize("data", ["t.npy", "t.npz", "t.parquet"])
@pytest.mark.parametrize("many", [MANY, MANY / 1000, MANY + 2**62])
def test_columns_that_may_be_dropped_bring_only_a_warning(cli, disk, data, many):
    write(data, np.column_stack([CELLS[:, 0], many]))
    disk.free = len(CELLS)
    assert cli.json("recode", data, "-o store")["n_columns"] == 1
    assert "The store may need 9,600 bytes" in cli.err


def test_repeated_entries_can_sum_to_many_values(cli, disk):
    rows = np.repeat(np.arange(300), np.arange(300))
    sparse.save_npz("t.npz", sparse.coo_array((np.ones(len(rows)), (rows, 0 * rows)), (300, 2)))
    disk.free = 300
    assert cli.json("recode t.npz -o store")["n_columns"] == 1


def test_baskets_are_refused_before_their_columns_are_written(cli, disk, monkeypatch):
    Path("t.txt").write_text("".join(f"i{row % 50},i{row % 7 + 50}\n" for row in range(200)))
    disk.free = 200 * 57
    cli("recode t.txt --baskets -o fits")
    disk.free -= 1
    monkeypatch.delattr(CodesFile, "rewrite")
    message = cli.refuses("recode t.txt --baskets -o store")
    assert "200 rows × 57 columns" in message and "--max-items" in message


def test_rows_that_are_written_already_need_no_more_room(cli, disk):
    Path("t.csv").write_text("a,b\n" + "x,y\n" * 50)
    cli("recode t.csv -o store")


@pytest.mark.parametrize(("free", "compresses"), [(None, False), (10, True)])
def test_a_disk_whose_room_is_unknown_is_tried(cli, disk, free, compresses):
    write("t.npy", CELLS)
    disk.free, disk.compresses = free, compresses
    cli("recode t.npy -o store")
    assert ("The store may need" in cli.err) == compresses


def test_the_room_is_the_file_systems(monkeypatch):
    usage = shutil.disk_usage(".")
    assert usage.free / 2 < disk_space.free_bytes(Path()) <= usage.total
    monkeypatch.setattr(os, "statvfs", lambda _: os.statvfs_result([4096, 4096] + [0] * 8))
    assert disk_space.free_bytes(Path()) is None


@pytest.mark.parametrize(
    ("n_blocks", "taken", "expected"),
    [(2048, 1 << 20, False), (2048, 0, False), (9, 0, True), (2048, 40_000, True)],
)
def test_compression_shows_in_what_a_file_takes(monkeypatch, n_blocks, taken, expected):
    rooms = iter([1 << 30, (1 << 30) - taken])
    monkeypatch.setattr(disk_space, "free_bytes", lambda _: next(rooms))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fstat", lambda _: SimpleNamespace(st_blocks=n_blocks))
        found = disk_space.compresses(Path())
    assert found == expected
