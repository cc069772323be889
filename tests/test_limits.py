"""Limits of time, of SLURM and of MPI are kept, and those of the system are named."""

import contextlib
import errno
import itertools
import os
import sys
from pathlib import Path

import pytest
from support import (
    BATCH,
    COMMAND,
    launch,
    read_csv,
    read_json,
    read_labels,
    run_process,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.models.kmodes.refinement import Refiner
from bkmodes_cli.native import building
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system import workspace
from bkmodes_cli.system.signals import Interrupted

MODELS = ["--init random", "--model latent-class --init random --tolerance 1e-2"]
DENY_EXECUTABLE_MEMORY = """
import ctypes, sys
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE
    sys.exit(77)
from bkmodes_cli.cli.main import main
main()
"""


class Killed(BaseException):
    """Like SIGKILL, it gives no chance to save."""


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 500, 8))


def new_clock(monkeypatch, slot=None, ending=None):
    """Each look at it takes a second."""
    ticks = itertools.count()

    def elapsed(self):
        if (now := next(ticks)) == slot:
            raise ending
        return now

    monkeypatch.setattr(Stopwatch, "elapsed", elapsed)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("ending", [Interrupted(15), Killed()], ids=["signal", "kill"])
def test_a_time_limit_runs_on_through_every_resume(cli, monkeypatch, model, ending):
    call = f"fit t.csv -k 3 -o run --time-limit 100 --resume --checkpoint-every 0 {model}"
    n_slots = 0
    while not Path("run").exists():
        assert (n_slots := n_slots + 1) < 7
        new_clock(monkeypatch, 40, ending)
        try:
            cli.status(call)
        except Killed:
            continue
    assert n_slots >= 3
    cli(f"fit t.csv -k 3 -o counted {model} --refine", read_json("run/result.json")["refine"])
    assert same_files("run", "counted")


def test_the_clock_is_saved_within_a_round_that_outlasts_the_slot(cli, monkeypatch):
    def endless(self, *arguments):
        while True:
            self.rounds.check_clock()

    monkeypatch.setattr(Refiner, "_round", endless)
    for _ in range(8):
        new_clock(monkeypatch, 40, Killed())
        with contextlib.suppress(Killed):
            cli("fit t.csv -k 3 -o run --time-limit 100 --resume --checkpoint-every 0")
    assert read_json("run/result.json")["refine"] == 0


@pytest.mark.parametrize("model", MODELS)
def test_no_start_begins_after_the_time_limit(cli, monkeypatch, model):
    new_clock(monkeypatch)
    result = cli.json("fit t.csv -k 3 -o run --time-limit 8 --n-init 60", model)
    assert 1 < result["n_init"] < 9 and f"after {result['n_init']} of 60 starts" in cli.err
    cli(f"fit t.csv -k 3 -o counted --n-init {result['n_init']} --refine {result['refine']}", model)
    assert same_files("run", "counted")


def test_k_modes_does_not_converge_with_an_empty_cluster(cli):
    Path("t.csv").write_text("a,b,c\nx,x,x\nx,x,x\nx,x,y\nq,q,q\n")
    Path("start.csv").write_text("a,b,c\nx,x,x\nq,y,y\nx,x,x\n")
    result = cli.json("fit t.csv --header --centers start.csv -o run")
    assert (result["cost"], result["converged"]) == (0, True)
    assert read_labels("run")[0].tolist() == [0, 0, 2, 1]
    assert not cli.json("fit t.csv --header --centers start.csv --max-iter 2")["converged"]


def test_every_array_that_is_printed_fits_slurms_default_limit(cli):
    grid = "sweep t.csv -k 1:2 --init random --seed 1:600"
    assert cli(grid, "--list").endswith("1200 tasks: sbatch --array=0-999\n")
    cli(grid, "-o out --task 3")
    assert cli.json("report out")["array"] == "0-999"


@pytest.mark.slow
def test_messages_are_cut_to_what_mpi_can_count(cli):
    write_codes("t.csv", tie_heavy(0, 3000, 30))
    cli("recode t.csv -o store")
    cli("fit store -k 60 --init sun -o one")
    code = "import bkmodes_cli.batch.mpi as mpi; mpi.MOST_ITEMS = 5000" + BATCH
    done = launch(3, "-c", code, "fit store -k 60 --init sun --mpi -o ranks", command=COMMAND[:1])
    assert done.returncode == 0, done.stderr
    assert same_files("one", "ranks", ["labels.csv", "profile.json"])


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("is_bound", "more", "warns"),
    [(True, [], True), (True, ["--threads=1"], False), (False, [], False)],
)
def test_binding_that_costs_threads_is_told(cli, is_bound, more, warns):
    cli("recode t.csv -o store")
    cores = {min(os.sched_getaffinity(0))} if is_bound else os.sched_getaffinity(0)
    done = run_process(
        *("fit", "store", "-k", 2, "--mpi", *more),
        env={"OMPI_COMM_WORLD_SIZE": "1"},
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    assert done.returncode == 0 and ("--bind-to none" in done.stderr) == warns


@pytest.mark.parametrize("call", ["warmup", "fit t.csv -k 2"])
def test_denied_executable_memory_is_an_error_and_no_crash(call):
    done = run_process("-c", DENY_EXECUTABLE_MEMORY, *call.split(), command=COMMAND[:1])
    if done.returncode == 77:
        pytest.skip("this system cannot deny executable memory to a process")
    assert done.returncode == 1 and done.stderr.startswith("error: This system denies executable")


def test_a_path_object_in_sys_path_does_not_stop_the_compiler(monkeypatch):
    monkeypatch.setattr(sys, "path", [Path("odd"), *sys.path])
    monkeypatch.setattr(building, "GROUPS", {"small": ["rows.matches"]})
    (unit,) = building.compile_groups(["small"])["small"]
    assert "matches.count_matches" in unit.signatures


@pytest.mark.parametrize(("number", "status"), [(errno.EOPNOTSUPP, 0), (errno.ENOSPC, 1)])
def test_scratch_files_where_blocks_cannot_be_reserved(cli, monkeypatch, number, status):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    cli("fit t.csv -k 4 -o plain")
    monkeypatch.setattr(workspace, "SMALL", 1000)
    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    assert cli.status("fit t.csv -k 4 -o run --max-memory 1M") == status
    if not status:
        assert read_json("run/result.json")["spilled_bytes"] > 0
        assert read_csv("run/labels.csv") == read_csv("plain/labels.csv")
