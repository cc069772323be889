"""We delete or replace only what we own, and never an input."""

import fcntl
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, interrupt, read_json, run_process, same_files, tie_heavy, write_codes

from bkmodes_cli.batch.job import Job
from bkmodes_cli.system import claims

GRID = "sweep t.csv -k 3:4 -o out"


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 400, 8))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


STRANGERS = {
    "text": lambda path: path.write_text("x"),
    "zip": lambda path: np.savez(path.open("wb"), a0=[1]),
    "the input": lambda path: shutil.copy("t.csv", path),
}


@pytest.mark.parametrize("kind", STRANGERS)
def test_a_strangers_file_under_the_checkpoints_name_stays(cli, monkeypatch, kind):
    STRANGERS[kind](path := Path("m.checkpoint"))
    before, data = path.read_bytes(), path if kind == "the input" else "t.csv"
    cli(f"fit {data} -k 5 -o m --checkpoint-every 0")
    Path("m").rename("whole")
    interrupt(cli, monkeypatch, f"fit {data} -k 5 -o m")
    cli(f"fit {data} -k 5 -o m --resume")
    assert "Resuming from m.checkpoint.1" in cli.err and same_files("m", "whole")
    cli(f"fit {data} -k 5 -o m --resume")
    cli(f"fit {data} -k 4 -o m --resume --force")
    assert path.read_bytes() == before and not Path("m.checkpoint.1").exists()


def test_a_run_under_the_checkpoints_name_stays(cli):
    cli("fit t.csv -k 2 -o m.checkpoint")
    cli("fit t.csv -k 3 -o m --resume --checkpoint-every 0")
    assert read_json("m.checkpoint/result.json")["k"] == 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("predict run parts -o parts/p1.csv", "also an input"),
        ("predict run parts -o t.csv", "also an input"),  # a link in the folder leads to it
        ("predict run parts -o hard.csv", "also an input"),
        ("predict run store -o store/codes.npy", "also an input"),
        ("predict run t.csv -o store/codes.npy", "part of a store"),
        ("predict run t.csv -o store/skipped.csv", "part of a store"),
        ("predict run t.csv -o run/labels.csv", "part of a run"),
        ("predict run t.csv -o run/centers.csv", "part of a run"),
        ("init parts -k 2 -o parts/p1.csv", "also an input"),
        ("init store -k 2 -o store/meta.json", "also an input"),
        ("report run -o run/model.json", "part of a run"),
        ("report run -o to-model.html", "part of a run"),
        ("generate puf --rows 9 -o run/clusters.csv", "part of a run"),
        ("recode store --drop 1 -o store", "also an input"),
        ("fit run/labels.csv -k 2 -o run", "holds the input labels.csv"),
    ],
)
def test_not_even_force_replaces_an_input_or_a_part_of_an_output(cli, call, cause):
    Path("parts").mkdir()
    shutil.copy("t.csv", "parts/p1.csv")
    Path("parts/p2.csv").symlink_to("../t.csv")
    os.link("parts/p1.csv", "hard.csv")
    cli("recode t.csv -o store")
    cli("fit t.csv -k 2 -o run")
    Path("to-model.html").symlink_to("run/model.json")
    before = contents()
    assert cause in cli.refuses(call, "--force") and contents() == before


def test_a_redirected_input_is_an_input(cli):
    cli("fit t.csv -k 2 -o run")
    before = contents()
    with open("t.csv") as file:
        done = run_process("predict", "run", "-", "-o", "t.csv", "--force", stdin=file)
    assert "also an input" in done.stderr and contents() == before


def test_what_was_added_to_a_run_can_be_replaced(cli):
    cli("fit t.csv -k 2 -o run --labels-format none")
    for call in ("predict run t.csv -o run/labels.csv", "report run -o run/report.html") * 2:
        cli(call, "--force")
    assert cli.json("fit t.csv --centers run -o run --force")["iterations"] == 2


@pytest.mark.parametrize("name", [".notes.lock", ".mine.partial", "labels.npy/mine"])
def test_a_name_like_ours_does_not_make_a_file_ours(cli, name):
    cli("fit t.csv -k 2 -o run")
    Path("run", name).parent.mkdir(exist_ok=True)
    Path("run", name).touch()
    assert "did not write" in cli.refuses("fit t.csv -k 2 -o run --force")
    for beside in (".out.my-own-notes.lock", ".out.checkpoint.mine.partial"):
        Path(beside).touch()
    cli("fit t.csv -k 2 -o out")
    assert len(list(Path().glob(".out*"))) == 2


def test_only_work_that_is_known_to_be_dead_is_cleared(cli, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)  # as if every lock were free
    ended = subprocess.Popen(["true"])
    ended.wait()
    unreaped = subprocess.Popen(["true"])
    os.waitid(os.P_PID, unreaped.pid, os.WEXITED | os.WNOWAIT)
    here, elsewhere = claims.this_host(), "0" * 12
    owners = {
        "alive": f"{here}-{os.getpid()}-00000000",
        "alive for long": f"{here}-{os.getpid()}-00000001",
        "dead": f"{here}-{ended.pid}-00000000",
        "unreaped": f"{here}-{unreaped.pid}-00000000",
        "elsewhere": f"{elsewhere}-{ended.pid}-00000000",
        "elsewhere for long": f"{elsewhere}-{ended.pid}-00000001",
        "first release": elsewhere,
    }
    paths = {name: Path(f".out.{owner}.partial") for name, owner in owners.items()}
    for name, path in paths.items():
        path.mkdir()
        if "for long" in name:
            os.utime(path, (0, time.time() - claims.ABANDONED_AFTER - 60))
    cli("recode t.csv -o out")
    unreaped.wait()
    left = [name for name, path in paths.items() if path.exists()]
    assert left == ["alive", "alive for long", "elsewhere", "first release"]


@pytest.mark.slow
def test_tasks_on_hosts_that_see_none_of_each_others_locks(cli):
    code = (
        "import fcntl, os, sys; fcntl.flock = lambda *arguments: None\n"
        "from bkmodes_cli.system import claims; claims.this_host = lambda: f'{os.getpid():012}'\n"
        "from bkmodes_cli.cli.main import main; main()"
    )
    cli("generate planted --rows 300000 -o t.csv --force")
    calls = ([*GRID.split(), "--task", task, "-q", "--checkpoint-every", "0"] for task in "0101")
    tasks = [subprocess.Popen([sys.executable, "-c", code, *call]) for call in calls]
    assert [task.wait(120) for task in tasks] == [0] * 4
    assert cli.json("report out")["unfinished"] == []
    assert sorted(os.listdir("out/runs")) == ["t-k3-bisect-s0", "t-k4-bisect-s0"]


@pytest.mark.parametrize("fails", [False, True])
def test_a_task_that_another_process_finishes_meanwhile_is_finished(cli, monkeypatch, fails):
    plain = Job.fit

    def overtaken(self, journal):
        subprocess.run([*COMMAND, *GRID.split(), "--task", "0"], check=True, capture_output=True)
        if fails:
            raise MemoryError
        return plain(self, journal)

    monkeypatch.setattr(Job, "fit", overtaken)
    assert cli.json(GRID, "--task 0 --checkpoint-every 0")["skipped"] == 1
    assert [run["task"] for run in cli.json("report out")["runs"]] == [0]
    assert os.listdir("out/runs") == ["t-k3-bisect-s0"]


def test_a_sweep_removes_only_its_own_stale_stores(cli):
    cli(GRID, "--recode-only")
    (stale,) = Path("out/stores/t").glob("[0-9a-f]*")
    (mine := Path("out/stores/t", "a" * 12)).mkdir()
    cli(GRID, "--recode-only --drop 1")
    assert mine.exists() and not stale.exists()
