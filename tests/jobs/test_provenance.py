"""A run says where it came from, and nothing else depends on that."""

import os
import shutil
import socket
import sys
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import pytest
from support import ROOT, launch, read_json, run_process, tie_heavy, write_codes

from bkmodes_cli import BKModes, __version__


@pytest.fixture(autouse=True)
def table(monkeypatch):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    os.utime(write_codes("t.csv", tie_heavy(0, 200, 6)), (0, 86_461))


def provenance(run="run"):
    return read_json(f"{run}/result.json")["provenance"]


def the_table():
    path = Path.cwd() / "t.csv"
    return {"path": str(path), "bytes": path.stat().st_size, "modified": "1970-01-02T00:01:01Z"}


def test_a_run_names_its_call_and_its_input(cli):
    before = datetime.now(UTC).replace(microsecond=0)
    printed = cli.json("fit t.csv -k 3 -o run --na 'n a'")
    assert printed["provenance"] == (found := provenance())
    assert before <= datetime.fromisoformat(found.pop("started")) <= datetime.now(UTC)
    assert found.pop("versions")["bkmodes"] == __version__
    assert found == {
        "command": ["bkmodes", "fit", "t.csv", "-k", "3", "-o", "run", "--na", "n a", "--json"],
        "directory": os.getcwd(),
        "inputs": [the_table()],
        "host": socket.gethostname(),
    }  # fmt: skip


def test_a_pipe_has_no_size_and_versions_need_no_import():
    call = ["fit", "-", "-k", 3, "-o", "run"]
    done = run_process(*call, input=Path("t.csv").read_text(), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert provenance()["inputs"] == [{"path": "-", "bytes": None, "modified": None}]
    for package in ("numpy", "numba", "llvmlite", "pyarrow"):
        assert provenance()["versions"][package] == version(package)
    assert " numba\n" not in done.stderr and " importlib.metadata\n" not in done.stderr


def test_parts_a_codebook_and_centers_are_inputs(cli):
    Path("parts").mkdir()
    for name in "ab":
        shutil.copy("t.csv", f"parts/{name}.csv")
    cli("fit t.csv -k 3 --codebook auto -o first")
    cli("fit parts --codebook first/codebook.csv --centers first -o run")
    paths = [os.path.relpath(each["path"]) for each in provenance()["inputs"]]
    assert paths == ["parts/a.csv", "parts/b.csv", "first/codebook.csv", "first"]


def test_a_store_passes_on_its_own(cli):
    cli("recode t.csv -o store")
    cli("fit store -k 3 -o run")
    (store,) = provenance()["inputs"]
    assert store["bytes"] == sum(path.stat().st_size for path in Path("store").iterdir())
    assert store["provenance"] == read_json("store/meta.json")["provenance"]
    assert store["provenance"]["command"][1] == "recode"
    assert store["provenance"]["inputs"] == [the_table()]


def test_a_store_of_a_release_has_none_to_pass_on(cli):
    cli("fit -k 3 -o run", ROOT / "tests/samples/v1/store")
    assert list(provenance()["inputs"][0]) == ["path", "bytes", "modified"]


def test_each_run_of_a_sweep_has_its_own_data_and_the_slurm_ids(cli, monkeypatch):
    shutil.copy("t.csv", "other.csv")
    ids = {"job_id": "12", "array_job_id": "10", "array_task_id": "0"}
    for name, value in ids.items():
        monkeypatch.setenv(f"SLURM_{name.upper()}", value)
    cli("sweep t.csv other.csv -k 2 -o sweep")
    found = provenance("sweep/runs/t-k2-bisect-s0")
    assert found["inputs"] == [the_table()] and found["slurm"].items() >= ids.items()
    (meta,) = Path("sweep/stores/t").glob("*/meta.json")
    assert read_json(meta)["provenance"] == found


def test_resume_never_compares_it(cli):
    cli("fit t.csv -k 3 -o run")
    Path("t.csv").rename("moved.csv")
    again = cli.json("fit moved.csv -k 3 -o run --resume")
    assert "already finished" in cli.err and again["provenance"]["command"][2] == "t.csv"


@pytest.mark.usefixtures("brief_search")
def test_reports_leave_it_out(cli, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "987654321")
    Path("t.csv").rename("secret.csv")
    cli("segment secret.csv -k 2 -o run")
    assert provenance()["command"][:3] == ["bkmodes", "segment", "secret.csv"]
    shown = cli("report run --json --force") + Path("run/report.html").read_text()
    assert not [word for word in ("secret", os.getcwd(), "987654321") if word in shown]


def test_a_python_class_names_its_program_but_not_the_arguments(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study.py", "--password", "x"])
    BKModes(3).fit("t.csv").save("run")
    assert (provenance()["command"], provenance()["inputs"]) == (["study.py"], [the_table()])
    BKModes(3).fit(tie_heavy(0, 50, 6)).save("array")
    assert provenance("array")["inputs"] == []


@pytest.mark.slow
def test_ranks_note_it_once():
    for call in ("recode t.csv -o store", "fit store -k 3 -o run"):
        assert launch(2, *call.split(), "--mpi").returncode == 0
    assert Path("store/meta.json").read_text().count('"provenance"') == 1
    assert provenance()["inputs"][0]["provenance"]["inputs"] == [the_table()]


def test_no_sample_holds_a_path_or_a_host():
    samples = (path for path in (ROOT / "tests/samples").rglob("*") if path.is_file())
    assert not [path for path in samples if b'"provenance"' in path.read_bytes()]
