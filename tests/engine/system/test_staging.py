import os
import resource
from pathlib import Path

import pytest
from support import read_json, run_process, tie_heavy, write_codes

from bkmodes_cli.engine.system import staging


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 3000, 12))


def test_a_kill_between_two_renames_gives_the_old_run_back(cli):
    """Where the file system cannot exchange two directories in one step."""
    cli("fit t.csv -k 3 -o run")
    Path("run").rename(".run.0123456789ab.replaced")
    Path(".run.0123456789ab.lock").touch()
    assert cli.status("fit t.csv -k 4 -o run") == 2
    assert read_json("run/result.json")["k"] == 3 and sorted(os.listdir()) == ["run", "t.csv"]


def test_force_without_an_exchange_call(cli, monkeypatch):
    monkeypatch.setattr(staging, "RENAME_EXCHANGE", -1)
    for k in (3, 4):
        cli(f"fit t.csv -k {k} -o run --force")
    assert read_json("run/result.json")["k"] == 4 and sorted(os.listdir()) == ["run", "t.csv"]


@pytest.mark.parametrize(
    "call",
    ["recode t.csv -o out", "fit store -k 3 -o out", "fit store -k 3 -o out --max-memory 1M"],
)
def test_a_full_disk_is_a_clear_error(cli, call):
    cli("generate puf --rows 200000 -o t.csv --force")
    cli("recode t.csv -o store")
    limit = (resource.RLIMIT_FSIZE, (100_000, 100_000))
    done = run_process(*call.split(), preexec_fn=lambda: resource.setrlimit(*limit))
    assert done.returncode == 1 and done.stderr.splitlines()[-1].startswith(
        "error: The disk is full"
    )
    assert not list(Path().glob(".*")) and not Path("out").exists()
