import errno
import os

import numpy as np
import pytest
from support import (
    read_csv,
    read_json,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.engine.system import workspace


@pytest.mark.parametrize(("number", "status"), [(errno.EOPNOTSUPP, 0), (errno.ENOSPC, 1)])
def test_scratch_files_where_blocks_cannot_be_reserved(cli, monkeypatch, number, status):
    write_codes("t.csv", tie_heavy(0, 500, 8))

    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    cli("fit t.csv -k 4 -o plain")
    monkeypatch.setattr(workspace, "SMALL", 1000)
    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    assert cli.status("fit t.csv -k 4 -o run --max-memory 1M") == status
    if not status:
        assert read_json("run/result.json")["spilled_bytes"] > 0
        assert read_csv("run/labels.csv") == read_csv("plain/labels.csv")


def test_working_in_scratch_files_changes_nothing(cli, monkeypatch):
    monkeypatch.setattr(workspace, "SMALL", 1000)
    cli("generate planted --rows 20000 --duplicates 0.5 -o t.csv")
    assert cli.json("fit t.csv -k 20 --refine 1 -o a --max-memory 8G")["spilled_bytes"] == 0
    assert cli.json("fit t.csv -k 20 --refine 1 -o b --max-memory 1M")["spilled_bytes"] > 500_000
    assert same_files("a", "b")
    assert "not a size" in cli.refuses("fit t.csv -k 2 --max-memory 12")


@pytest.mark.parametrize("n_rows", [0, 5, 44_000, 1 << 18])
def test_small_and_large_arrays_are_aligned_zeros(n_rows):
    array = workspace.aligned_zeros((n_rows, 3), np.int64)
    assert array.shape == (n_rows, 3) and not array.any()
    assert not n_rows or array.ctypes.data % workspace.ALIGNMENT == 0
    array[:] = 1
    assert array.sum() == 3 * n_rows


def test_an_impossible_array_is_a_lack_of_memory():
    with pytest.raises(MemoryError):
        workspace.aligned_zeros((1 << 60,), np.uint8)


def test_an_array_takes_from_the_budget_until_its_last_view_is_gone(tmp_path):
    space = workspace.Workspace(350 << 20, tmp_path)  # which leaves 6.5 MB for arrays
    view = space.zeros(((2 << 20) + 1,), np.uint8)[5:]  # in two huge pages
    space.zeros((4 << 20,), np.uint8)
    assert space.spilled_bytes == 4 << 20
    del view
    space.zeros((4 << 20,), np.uint8)
    assert space.spilled_bytes == 4 << 20
