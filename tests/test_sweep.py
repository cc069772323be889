"""Sweeps, job arrays and their reports."""

import fcntl
import functools
import http.server
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support import (
    COMMAND,
    ROOT,
    read_csv,
    read_json,
    run_process,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.models.kmodes.starts import bisect

GRID = "sweep t.csv -k 3:7:2 --init bisect,random --seed 0,1 -o out"  # 9 tasks


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 1500, 9))


def test_each_result_equals_the_single_fit_and_work_is_shared(cli, monkeypatch):
    calls, plain = [], bisect.bisect
    monkeypatch.setattr(
        bisect, "bisect", lambda rows, k, *more: calls.append(k) or plain(rows, k, *more)
    )
    write_codes("u.csv", tie_heavy(1, 900, 8))
    cli(
        "sweep t.csv u.csv -k 2,9,5 --init bisect,huang --seed 3:4 --drop 1 -o out",
        "--labels-format csv",
    )
    assert calls == [9, 9] and cli.err.count("Reading") == 2
    runs = cli.json("report out")["runs"]
    assert len(runs) == 18
    for run in runs:
        call = "fit {data}.csv -k {k} --init {method} --seed {seed} --drop 1 -o single --force"
        cli(call.format(**run))
        names = ["labels.csv", "centers.csv", "model.json"] + ["tree.json"] * (
            run["method"] == "bisect"
        )
        assert same_files("single", Path("out", run["run"]), names)


def test_finished_runs_are_skipped_but_not_after_the_data_changed(cli):
    assert cli.json(GRID)["done"] == 9 and not list(Path("out").rglob("labels*"))
    longer = cli.json(GRID.replace("3:7", "3:9"))
    assert (longer["done"], longer["skipped"]) == (3, 9)
    assert "Reading" not in cli.err
    write_codes("t.csv", tie_heavy(1, 1500, 9))
    assert cli.status(GRID) == 1 and "other data" in cli.err
    assert cli.json(GRID, "--force")["done"] == 9
    assert len(list(Path("out/stores/t").glob("[0-9a-f]*"))) == 1


def test_it_goes_on_past_a_failure_and_the_report_names_it(cli):
    Path("few.csv").write_text("a,b\n1,2\n3,4\n5,6\n")
    assert cli.status("sweep few.csv t.csv -k 2:5 -o out") == 1
    shutil.rmtree("out/runs/t-k4-bisect-s0")
    shown = cli("report out")
    assert "(1 missing, 2 failed): --array=2-3,6" in shown and "only 3 distinct rows" in shown
    assert len(read_csv("out/summary.csv")) == 1 + 5


def test_list_and_task(cli):
    assert cli(GRID, "--list").splitlines()[-1] == "9 tasks: sbatch --array=0-8"
    listed = cli.json(GRID, "--list")["tasks"][4]
    assert not Path("out").exists()
    cli(GRID, "--task 4")
    assert (
        [path.name for path in Path("out/runs").iterdir()] == [listed["name"]] == ["t-k5-random-s0"]
    )
    assert "from 0 to 8" in cli.refuses(GRID, "--task 9")
    assert "sbatch --array" in cli.refuses(GRID, "--array")


@pytest.mark.parametrize(
    ("ids", "step", "expected"),
    [
        (range(9), 1, range(9)),
        ([1, 2], 1, range(9)),
        (range(5, 40, 3), 3, range(9)),
        ([1, 2, 6], 1, [1, 2, 6]),
        ([0, 2, 4], 1, [0, 2, 4]),  # SLURM gives a list no step
    ],
)
def test_an_array_runs_each_task_once(cli, monkeypatch, ids, step, expected):
    done = []
    for own in ids:
        values = {"ID": own, "MIN": ids[0], "MAX": ids[-1], "STEP": step, "COUNT": len(ids)}
        for name, value in values.items():
            monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
        done += [task["task"] for task in cli.json(GRID, "--array")["tasks"]]
    assert sorted(done) == list(expected)


def test_tasks_that_start_together_recode_once_even_if_the_holder_dies(cli):
    cli(GRID, "--recode-only")
    shutil.rmtree(next(Path("out/stores/t").glob("[0-9a-f]*")))
    with open("out/stores/t/.lock") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        holder = subprocess.Popen(["sleep", "600"], pass_fds=[held.fileno()])
    lines = ([*COMMAND, *GRID.split(), "--task", str(i)] for i in range(4))
    tasks = [subprocess.Popen(line, stderr=subprocess.PIPE, text=True) for line in lines]
    try:
        assert all("Waiting" in task.stderr.readline() for task in tasks)
    finally:
        holder.kill()
    logs = [task.communicate(timeout=60)[1] for task in tasks]
    assert [task.returncode for task in tasks] == [0] * 4 and "".join(logs).count("Reading") == 1


def test_a_config_file(cli):
    Path("conf").mkdir()
    Path("conf/s.toml").write_text(
        'output = "out"\nk = "3:4"\nseeds = [5, 6]\ndrop = [1, "c2"]\ndata = ["../t.csv"]\n'
        '[[method]]\nname = "big"\ninit_options = { select = "size" }\n'
        '[[method]]\ninit = "cao"\nrefine = 1\n'
    )
    assert cli.json("sweep --config conf/s.toml")["done"] == 6
    cli("fit t.csv -k 4 --drop 1-2 --init cao --refine 1 --seed 6 -o single")
    assert same_files("single", "out/runs/t-k4-cao-refine1-s6", ["centers.csv"])
    assert read_json("out/runs/t-k3-big-s5/tree.json")["select"] == "size"


@pytest.mark.parametrize(
    ("content", "cause"),
    [('k = 2\ndata = "t.csv"\nrefin = 1', "unknown key `refin`"), ("k = ", "TOML"),
     ('k = 2\ndata = "t.csv"\nrefine = "x"', "`refine` cannot be"), ('data = "t.csv"', "`k`"),
     ('k = 2\ndata = "t.csv"\ninit = ["cao", "cao"]', "Two methods"), ("k = 2", "needs a `path`")],
)  # fmt: skip
def test_a_wrong_config_file(cli, content, cause):
    Path("s.toml").write_text(content)
    assert cause in cli.refuses("sweep --config s.toml -o out")


def test_a_foreign_directory_is_not_taken_over(cli):
    Path("out").mkdir()
    Path("out/mine.txt").touch()
    assert "not a sweep" in cli.refuses(GRID, "--force")


@pytest.mark.parametrize("name", ["census1990", "kdd99", "puf"])
def test_the_papers_experiments(cli, name):
    tasks = cli.json("sweep --list --config", ROOT / "configs" / f"{name}.toml")["tasks"]
    methods = ["random"] * 5 + ["cao", "bisect", "bisect-refine4"]
    assert [(t["method"], t["k"]) for t in tasks] == [
        (m, k) for m in methods for k in (30, 100, 300)
    ]


def test_the_report_has_the_papers_table_and_figures(cli):
    cli(GRID)
    shown, result = cli("report out"), read_json("out/runs/t-k5-random-s1/result.json")
    cells = ["5", "random", "2", f"{result['sd']:.4f}", str(result["iterations"])]
    assert cells in [line.split()[:5] for line in shown.splitlines()]
    assert f"| {' | '.join(cells)} |" in Path("out/summary.md").read_text()
    assert all(
        Path(f"out/t-{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("sd", "time")
    )


@pytest.mark.parametrize(
    ("data", "expected"),
    [("planted -k 4 --noise 0.1", 4), ("planted -k 11 --columns 30", 11),
     ("planted -k 7 --skew 1 --columns 50 --noise 0.1", 7),
     ("planted --noise 1", None), ("puf", None)],
)  # fmt: skip
def test_the_suggested_k(cli, data, expected):
    cli("generate", data, "--rows 5000 -o g.csv")
    cli("sweep g.csv -k 2:16 -o out")
    assert cli.json("report out")["suggested_k"] == {"g": expected}
    assert ("No clear K" in Path("out/summary.md").read_text()) == (expected is None)


def test_the_download_script_against_a_local_server():
    files = {
        "census1990-mld/USCensus1990.data.txt": b"caseid,a\n",
        "kddcup99-mld/kddcup.data.gz": b"<html>",
    }
    for name, content in files.items():
        Path("site", name).parent.mkdir(parents=True)
        Path("site", name).write_bytes(content)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory="site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        call = ["--to", "data", "--base-url", f"http://127.0.0.1:{server.server_port}"]
        how = {
            "command": [sys.executable, ROOT / "scripts/download-data"],
            "env": {"no_proxy": "*"},
        }
        failed = run_process(*call, **how)
        assert failed.returncode == 1 and "sent something else" in failed.stderr
        assert [path.name for path in Path("data").iterdir()] == ["USCensus1990.data.txt"]
        Path("site/kddcup99-mld/kddcup.data.gz").write_bytes(b"\x1f\x8b!")
        assert run_process(*call, **how).returncode == 0
        server.shutdown()
    assert Path("data/kddcup.data.gz").read_bytes() == b"\x1f\x8b!"
