"""`bkmodes slurm`, and its sbatch files under stand-ins for srun and scontrol.

scripts/slurm/try-locally runs them under a real SLURM.
"""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import ROOT, stop_after, tie_heavy, write_codes

from bkmodes_cli.engine.system.signals import PROGRESS_SAVED, Interrupted
from bkmodes_cli.jobs.job import Job

NAMES = [f"{job}.sbatch" for job in ("array", "fit", "mpi", "recode", "report")] + ["submit-sweep"]
REQUEUED_AS = {"fit.sbatch": "7", "mpi.sbatch": "7", "array.sbatch": "7_3"}
SLURM = {"JOB_ID": "7", "ARRAY_JOB_ID": "7", "ARRAY_TASK_ID": "3", "CPUS_PER_TASK": "2"}


def test_it_writes_the_files_of_the_released_paths(cli):
    assert cli.json("slurm a/jobs")["files"] == [f"a/jobs/{name}" for name in NAMES]
    for name in NAMES:
        assert Path("a/jobs", name).read_bytes() == (ROOT / "scripts/slurm" / name).read_bytes()
    assert os.access("a/jobs/submit-sweep", os.X_OK)
    assert all("#SBATCH --mem=" in path.read_text() for path in Path("a/jobs").glob("*.sbatch"))


def test_it_fills_gaps_but_replaces_no_edit(cli):
    cli("slurm .")
    Path("array.sbatch").unlink()
    cli("slurm .")
    Path("array.sbatch").unlink()
    Path("fit.sbatch").write_text("mine")
    assert "fit.sbatch already exists" in cli.refuses("slurm .")
    assert "a file is in the way" in cli.refuses("slurm fit.sbatch")


def start_job(name, srun):
    """Start an sbatch file, with this shell code for srun. scontrol prints its arguments."""
    Path("bin").mkdir()
    for program, code in {"srun": srun, "scontrol": 'echo "$@"'}.items():
        Path("bin", program).write_text(f"#!/usr/bin/env bash\n{code}\n")
        Path("bin", program).chmod(0o755)
    env = os.environ | {f"SLURM_{key}": value for key, value in SLURM.items()}
    env |= {"PATH": f"{Path.cwd()}/bin:{env['PATH']}", "LAUNCHER": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(["bash", ROOT / "scripts/slurm" / name], env=env, **pipes)


@pytest.mark.parametrize("name", REQUEUED_AS)
@pytest.mark.parametrize(
    ("status", "message", "is_requeued"),
    [(138, PROGRESS_SAVED, True), (138, "", False), (143, PROGRESS_SAVED, False), (0, "", False)],
)
def test_a_job_is_requeued_only_at_its_limit_and_after_progress(name, status, message, is_requeued):
    assert "USR1@" in (ROOT / "scripts/slurm" / name).read_text()
    job = start_job(name, f"echo result; echo 'Said. {message}' >&2; exit {status}")
    out, err = job.communicate(timeout=60)
    assert job.returncode == status and err.startswith("Said.")
    assert out == (f"result\nrequeue {REQUEUED_AS[name]}\n" if is_requeued else "result\n")
    assert ("Not requeued" in err) == (status == 138 and not is_requeued)


def test_the_mpi_job_passes_its_signal_on_and_waits_for_the_ranks():
    saving = f"sleep 0.1; echo '{PROGRESS_SAVED}' >&2; exit 138"
    ranks = f'trap "{saving}" USR1; for i in $(seq 400); do sleep 0.05; touch started; done'
    job = start_job("mpi.sbatch", ranks)
    while not Path("started").exists() and job.poll() is None:
        time.sleep(0.01)
    job.send_signal(signal.SIGUSR1)
    assert job.communicate(timeout=60)[0] == "requeue 7\n"


def test_for_a_sweep_a_finished_task_is_progress_too(cli, monkeypatch):
    def fit(job, journal, plain=Job.fit):
        if job.options.k == 2:  # the last task
            raise Interrupted(signal.SIGUSR1)
        return plain(job, journal)

    write_codes("t.csv", tie_heavy(0, 200, 6))
    call = "sweep t.csv -k 2:3 -o sweep"
    with monkeypatch.context() as patch:
        patch.setattr(Job, "fit", fit)
        assert cli.status(call) == 138 and PROGRESS_SAVED in cli.err
        assert cli.status(call) == 138 and PROGRESS_SAVED not in cli.err
    stop_after(monkeypatch, 1)
    assert cli.status(call) == 143 and PROGRESS_SAVED in cli.err
