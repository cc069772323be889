from pathlib import Path

import pytest
from support import (
    tie_heavy,
    write_codes,
)


def test_every_array_that_is_printed_fits_slurms_default_limit(cli):
    grid = "sweep t.csv -k 1:2 --init random --seed 1:600"
    assert cli(grid, "--list").endswith("1200 tasks: sbatch --array=0-999\n")
    cli(grid, "-o out --task 3")
    assert cli.json("report out")["array"] == "0-999"


GRID = "sweep t.csv -k 3:7:2 --init bisect,random --seed 0,1 -o out"  # 9 tasks


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 1500, 9))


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
