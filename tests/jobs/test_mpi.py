"""Any number of ranks gives the bytes of one process."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import (
    BATCH,
    COMMAND,
    MPIEXEC,
    launch,
    long,
    read_json,
    run_process,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.engine.system import claims
from bkmodes_cli.models.kmodes.starts import METHODS


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 500, 8))


@pytest.mark.slow
def test_messages_are_cut_to_what_mpi_can_count(cli):
    write_codes("t.csv", tie_heavy(0, 3000, 30))
    cli("recode t.csv -o store")
    cli("fit store -k 60 --init sun -o one")
    code = "import bkmodes_cli.jobs.mpi as mpi; mpi.MAX_ITEMS = 5000" + BATCH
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


FILES = ("centers.csv", "labels.csv", "clusters.csv", "model.json", "profile.json", "groups.json")

FAILING = """
import os
from bkmodes_cli.cli.main import main
from bkmodes_cli.engine.rows.assignment import Assignment
if os.environ["PMI_RANK"] == "1":
    Assignment.move_to = lambda *arguments: [0] * 2**60
main()
"""


@pytest.fixture
def store(cli):
    write_codes("t.csv", tie_heavy(0, 2000, 9))
    cli("recode t.csv -o store")


@pytest.mark.slow
@pytest.mark.parametrize("n_ranks", [2, long(1), long(3), long(4)])
def test_same_bytes_as_one_process(cli, n_ranks):
    """With more ranks than cores each message is slow, so those cases are long."""
    codes = tie_heavy(0, 17_000, 8)
    codes = codes[np.argsort(codes[:, 0], kind="stable")]  # so ranks lack whole clusters
    codes[:6000, 3:] = 0  # and only some ranks merge repeats
    weights = np.where(np.arange(len(codes)) < 4300, 0, np.arange(len(codes)) % 5)
    write_codes("t.csv", np.column_stack([codes, weights]))
    Path("tiny.csv").write_text("a,b\n1,2\n1,3\n2,2\n")  # fewer rows than ranks
    Path("start.csv").write_text("c1\n0\n0\n0\n")
    for call in ("t.csv --keep c9 -o big", "t.csv --weight c9 -o weighted", "tiny.csv -o tiny"):
        cli("recode", call)
    cli("generate planted --rows 3000 --columns 6 -k 3 -o planted.csv")
    heights = ["height", *(f"{i % 37}.5" for i in range(3000))]
    lines = zip(Path("planted.csv").read_text().split(), heights, strict=True)
    Path("measured.csv").write_text("".join(f"{line},{height}\n" for line, height in lines))
    cli("recode measured.csv -o measured")
    calls = ["big -k 6 --refine 2", "big --centers start.csv --columns c1"]
    calls += [f"big -k 5 --init {init}" for init in ("cao", "random", "kmodes++")]
    calls += ["weighted -k 4 --column-weight c2=3 --init random --refine 1"]
    calls += [f"tiny -k 3 --init {init}" for init in ("bisect", "cao", "random --refine 1")]
    latent = "--model latent-class --tolerance 1e-4"
    calls += [
        f"{call} {latent}" for call in ("big -k 3 --refine 1", "weighted -k 1:3", "tiny -k 2")
    ]
    calls += [f"measured -k auto {latent}"]
    prototypes = "--model kprototypes --refine 1 --max-iter 5"
    calls += [f"measured -k 5 {prototypes} --init {init}" for init in ("bisect", "kmodes++")]
    calls.append("measured -k 20 --model kprototypes --tolerance 1e-3")
    calls.append("weighted -k 3 --model kprototypes")  # without any numbers
    calls += [
        f"{call} {prototypes}" for call in ("tiny -k 3 --numeric a", "weighted -k 3 --numeric c1")
    ]
    calls += ["weighted -k 4 --ordinal c1,c2 --missing ignore --refine 1"]
    if n_ranks == 2:
        calls += [f"weighted -k 3 --init {init}" for init in METHODS]
    lines = [f"fit {call} --mpi --quiet -o ranks{i}" for i, call in enumerate(calls)]
    done = launch(n_ranks, "-c", BATCH, *lines, command=COMMAND[:1])
    assert done.returncode == 0, done.stderr
    for i, call in enumerate(calls):
        cli("fit", call, f"-o one{i}")
        assert same_files(f"one{i}", f"ranks{i}", FILES), call
        assert sorted(os.listdir(f"one{i}")) == sorted(os.listdir(f"ranks{i}"))
    assert read_json("ranks0/result.json")["ranks"] == n_ranks


def test_one_rank_speaks_for_all(store):
    done = launch(2, "fit", "store", "-k", "3", "--mpi", "--json", "-o", "run")
    assert done.stdout.count("\n") == 1 and read_json("run/result.json")["mpi_messages"] > 0
    done = launch(2, "fit", "store", "-k", "9999", "--mpi")
    assert (done.returncode, done.stderr.count("distinct rows")) == (2, 1)
    done = launch(2, "fit", "store", "-k", "3", "--mpi", "-o", "run")
    assert (done.returncode, done.stderr.count("already exists")) == (2, 1)


def test_a_failing_rank_ends_the_job(store, cli):
    done = launch(
        2, "-c", FAILING, "fit", "store", "-k", "3", "--mpi", "-o", "run", command=COMMAND[:1]
    )
    assert done.returncode != 0 and "error: rank 1: Out of memory" in done.stderr
    assert not Path("run").exists()
    for left in filter(None, map(claims.NAME.fullmatch, os.listdir(os.environ["TMPDIR"]))):
        while not claims._has_ended(int(left["pid"])):  # the launcher may return before that
            time.sleep(0.01)
    cli("fit store -k 3 -o run")
    assert sorted(os.listdir()) == ["run", "store", "t.csv"]


def test_a_signal_stops_all_ranks_and_another_number_resumes(store, cli):
    call = "fit store -k 9 --refine 150 -o run --resume"
    line = [MPIEXEC, "-n", "2", *COMMAND, *call.split(), "--mpi", "--checkpoint-every", "0"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as job:
        while not Path("run.checkpoint").exists() and job.poll() is None:
            time.sleep(0.01)
        job.send_signal(signal.SIGTERM)
        assert job.communicate(timeout=60)[1].count("Stopped by SIGTERM") == 1
    cli(call)
    assert "Resuming" in cli.err
    cli(call.replace("run", "whole"))
    assert same_files("run", "whole")


def test_a_launcher_mismatch_is_caught_before_anything_is_written(store):
    done = run_process("fit", "store", "-k", "3", "--mpi", env={"SLURM_STEP_NUM_TASKS": "4"})
    assert done.returncode == 2 and "MPI sees one rank" in done.stderr
    assert sorted(os.listdir()) == ["store", "t.csv"]
