import fcntl
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import COMMAND, tie_heavy, write_codes

from bkmodes_cli.engine.system import claims
from bkmodes_cli.jobs.job import Job

GRID = "sweep t.csv -k 3:4 -o out"


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 400, 8))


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
        "from bkmodes_cli.engine.system import claims\n"
        "claims.this_host = lambda: f'{os.getpid():012}'\n"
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
