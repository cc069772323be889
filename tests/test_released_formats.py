"""What a release wrote opens in every later one. Never regenerate a folder in tests/samples.

Each has table.csv (generated), and what that release made of it: a store with READING, a run with
OPTIONS, and a checkpoint of the same fit, stopped within its second start.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import read_csv, read_json, same_files

from bkmodes_cli import BKModes
from bkmodes_cli.documents import FORMAT_VERSION

READING = "--keep id --weight w --bin age:3 --na NA --bad-rows skip"
OPTIONS = "-k 4 --refine 2 --n-init 2"


@pytest.fixture(autouse=True, params=range(1, FORMAT_VERSION + 1))
def sample(request):
    shutil.copytree(
        Path(__file__).parent / "samples" / f"v{request.param}", ".", dirs_exist_ok=True
    )
    assert read_json("store/meta.json")["format_version"] == request.param


def test_a_store_opens_whole(cli):
    cli("fit store -o old", OPTIONS)
    cli("fit table.csv -o new", OPTIONS, READING)
    assert same_files("old", "new") and same_files("old", "run")


def test_a_run_opens_whole(cli):
    cli("predict run table.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv")
    assert cli.json("evaluate run store")["cost"] == read_json("run/result.json")["cost"]
    assert len(cli.json("report run")["clusters"]) == 4
    labels = [int(row[0]) for row in read_csv("labels.csv")[1:]]
    np.testing.assert_array_equal(BKModes.load("run").labels_, labels)
    cli("fit store -o run --resume", OPTIONS)
    assert "already finished" in cli.err


def test_a_checkpoint_resumes(cli):
    cli("fit store -o stopped --resume", OPTIONS)
    assert "Resuming" in cli.err and same_files("stopped", "run")
