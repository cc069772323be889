import errno
import os

import pytest
from support import (
    read_csv,
    read_json,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.system import workspace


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
