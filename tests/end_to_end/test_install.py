"""Installed outside the checkout, the command works."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, long, read_json, run_process, tie_heavy, write_codes

pytestmark = pytest.mark.slow


def call(*line, **more):
    subprocess.run([*map(str, line)], check=True, capture_output=True, **more)


@pytest.mark.parametrize("origin", ["wheel", long("git")])
def test_fit_runs_from_an_install(origin):
    source = Path("source").resolve()
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "bkmodes_cli", source / "bkmodes_cli", ignore=ignored)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", "dist", source)
        (requirement,) = Path("dist").glob("bkmodes-*-py3-none-any.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], ["commit", "-m", "Add all"]):
            call("git", *identity, *step, cwd=source)
        requirement = f"git+{source.as_uri()}"
    site = Path("site").resolve()
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    shutil.rmtree(source)
    files = {p.relative_to(ROOT) for p in (ROOT / "bkmodes_cli").rglob("*.*") if p.suffix != ".pyc"}
    assert [file for file in files if not (site / file).exists()] == []

    write_codes("t.csv", tie_heavy(0))
    env = {"PYTHONPATH": str(site), "PYTHONVERBOSE": "1"}
    done = run_process("fit", "t.csv", "-k", "3", command=[site / "bin" / "bkmodes"], env=env)
    assert done.returncode == 0
    assert str(site / "bkmodes_cli" / "models") in done.stderr
    assert read_json("t-k3-bisect/result.json")["converged"]

    run_process("slurm", "jobs", command=[site / "bin" / "bkmodes"], env=env)
    assert Path("jobs/submit-sweep").exists() and Path("jobs/fit.sbatch").exists()
