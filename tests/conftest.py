import gc
import json
import os
import shlex
import tempfile
from pathlib import Path

import pytest
from support import SHARED
from support.tables import centers, words  # noqa: F401 (fixtures)

from bkmodes_cli.cli.main import run
from bkmodes_cli.engine.kernels import GROUPS
from bkmodes_cli.engine.native import library, pool
from bkmodes_cli.models.latent_class import local_search


def pytest_collection_finish():
    """The test modules' imports and data stay to the end, so no garbage is sought among them."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        pytest.skip("../shared/data is absent")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the public data is said to be present, a test of it may not skip for any reason."""
    report = yield
    is_required = os.environ.get("BKMODES_TEST_SHARED") == "required"
    if report.skipped and is_required and item.get_closest_marker("shared"):
        report.outcome, report.longrepr = "failed", f"May not skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def kernels():
    library.load(groups=list(GROUPS))


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    """Each test works in a directory of its own, and must leave no scratch files behind."""
    work, scratch = tmp_path / "work", tmp_path / "scratch"
    work.mkdir()
    scratch.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # child processes still wait for it
    yield
    assert not list(scratch.glob(".bkmodes*"))


@pytest.fixture(autouse=True)
def sharing_the_cores(request, monkeypatch):
    """Idle helper threads sleep soon, or their spinning would slow the other workers' tests."""
    if request.path.name != "test_pool.py":
        monkeypatch.setattr(pool, "SPINS", pool.FEW_SPINS)
        monkeypatch.setattr(pool, "MANY_SPINS", pool.FEW_SPINS)


@pytest.fixture
def brief_search(monkeypatch):
    """Latent classes make one move of each kind, not thirty. It holds only in this process."""
    monkeypatch.setattr(local_search, "MAX_MOVES", 3)


class CommandLine:
    """Runs a command line in this process. Strings are split as a shell would."""

    def __init__(self, capture):
        self._capture = capture
        self.out = self.err = ""

    def status(self, *parts):
        line = [w for p in parts for w in (shlex.split(p) if isinstance(p, str) else [str(p)])]
        status = run(line)
        self.out, self.err = self._capture.readouterr()
        return status

    def __call__(self, *parts):
        assert self.status(*parts) == 0, self.err
        return self.out

    def json(self, *parts):
        return json.loads(self(*parts, "--json"))

    def refuses(self, *parts):
        """The one error message of a refusal that has left the directory as it was."""
        before = sorted(Path().rglob("*"))
        assert self.status(*parts) == 2, self.err
        assert sorted(Path().rglob("*")) == before
        assert self.out == ""
        (message,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        return message


@pytest.fixture
def cli(capfd):
    return CommandLine(capfd)
