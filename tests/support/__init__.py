"""Data and small conveniences for the tests."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import naive.kmodes
import numpy as np
import pytest

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.packed import RowArrays, Rows
from bkmodes_cli.engine.system.signals import Interrupted
from bkmodes_cli.jobs.checkpoint import Checkpoint
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.kmodes.search import KModesSearch
from bkmodes_cli.models.kmodes.starts import parse_options
from bkmodes_cli.models.options import FitOptions

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "bkmodes_cli"]
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
# Several commands in one launch, which saves starting Python and MPI for each.
BATCH = """
import sys
from bkmodes_cli.cli.main import run
for line in sys.argv[1:]:
    assert run(line.split()) == 0
"""
needs_shared = pytest.mark.shared  # see conftest.py


def shared_table(name):
    if not SHARED.is_dir():
        return []
    with (SHARED / name).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def tie_heavy(seed, n_rows=None, n_columns=None, most=4):
    """Few categories, skewed, coded in order of first appearance."""
    random = np.random.default_rng(seed)
    n_rows = n_rows or int(random.integers(1100, 6000))
    sizes = random.integers(1, most + 1, n_columns or int(random.integers(6, 20)))
    sizes[:5] = most
    values = (random.random((n_rows, len(sizes))) ** 2 * sizes).astype(int)
    return naive.kmodes.recode(values.tolist())[0]


def make_rows(codes, threads=1, **more):
    return Rows(codes, codes.max(axis=0).astype(np.int64) + 1, Resources(Pool(threads)), **more)


def as_arrays(rows):
    return RowArrays(rows.codes, rows.n_categories, rows.resources, packed=rows)


def kmodes_search(rows, k, init="bisect", init_options=(), given=None, **more):
    options = FitOptions(k, init, parse_options(init, init_options), **more)
    return KModesSearch(as_arrays(rows), options, FitContext(), given)


def kmodes_fit(*arguments, **more):
    """The best descent, its cost after each round, each start's last cost, and the assignment."""
    search = kmodes_search(*arguments, **more)
    starts = search.run()
    return SimpleNamespace(
        best=starts.best.solution,
        costs=starts.best.objectives,
        start_costs=starts.objectives,
        assignment=search.assignment,
    )


def input_order(rows, per_row):
    return per_row[rows.inverse] if len(rows.inverse) else per_row[: len(rows.codes)]


def write_csv(path, rows, names=None, **dialect):
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, **{"lineterminator": "\n", **dialect})
        writer.writerows([names] if names else [])
        writer.writerows(rows)
    return Path(path)


def write_codes(path, codes):
    return write_csv(path, codes.tolist(), [f"c{c + 1}" for c in range(codes.shape[1])])


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_json(path):
    return json.loads(Path(path).read_text())


def read_labels(run):
    """Labels and distances."""
    return np.array([row[:2] for row in read_csv(Path(run) / "labels.csv")[1:]], int).T


def store_values(store):
    """A store's names, and its rows as text."""
    columns = read_json(Path(store) / "meta.json")["columns"]
    codes = np.load(Path(store) / "codes.npy", mmap_mode="r").tolist()
    rows = [[c["categories"][code] for c, code in zip(columns, row, strict=True)] for row in codes]
    return [column["name"] for column in columns], rows


def content_of(path):
    """A file's bytes. A store's meta.json comes without its provenance, which no two share."""
    content = Path(path).read_bytes()
    return content.split(b',\n  "provenance": ')[0] if Path(path).name == "meta.json" else content


def same_files(first, second, names=("centers.csv", "labels.csv", "clusters.csv")):
    return all(content_of(Path(first) / n) == content_of(Path(second) / n) for n in names)


def run_process(*arguments, env=None, command=COMMAND, **more):
    line = [*command, *map(str, arguments)]
    more = {"text": True, "timeout": 240, **more}
    return subprocess.run(line, capture_output=True, env=os.environ | (env or {}), **more)


def launch(n_ranks, *arguments, command=COMMAND):
    """Waiting ranks sleep, or their spinning would slow the other workers' tests."""
    sleepy = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "20"}
    return run_process(*arguments, env=sleepy, command=[MPIEXEC, "-n", str(n_ranks), *command])


def stop_after(monkeypatch, n_notes):
    """As a signal would, right after the n-th note. Returns a list that counts the notes."""
    notes, plain = [], Checkpoint.note

    def note(self, *states, **more):
        plain(self, *states, **more)
        notes.append(states)
        if len(notes) == n_notes:
            raise Interrupted(signal.SIGTERM)

    monkeypatch.setattr(Checkpoint, "note", note)
    return notes


def interrupt(cli, monkeypatch, call, n_notes=2):
    """Leaves a checkpoint."""
    with monkeypatch.context() as patch:
        stop_after(patch, n_notes)
        assert cli.status(call) == 143, cli.err


def read_table(path):
    """Each column of a CSV file, by name."""
    names, *rows = read_csv(path)
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def mixed(seed, n_rows, n_columns, k, most=4, gaps=0.0, spread=0.5):
    """Rows from k latent classes, with -1 for a missing cell, and each row's class."""
    random = np.random.default_rng(seed)
    truth, columns = random.integers(0, k, n_rows), []
    for size in random.integers(3, most + 1, n_columns):
        bounds = random.dirichlet(np.full(size, spread), k).cumsum(axis=1)[:, :-1]
        columns.append((random.random((n_rows, 1)) > bounds[truth]).sum(axis=1))
    values = np.column_stack(columns)
    values[:, 1:][random.random((n_rows, n_columns - 1)) < gaps] = -1
    return values, truth


def write_values(path, values, **more):
    """-1 is a blank. `more` are further columns."""
    names = [f"c{c + 1}" for c in range(values.shape[1])]
    cells = np.where(values < 0, "", np.char.add("v", values.astype(str)))
    extra = [np.asarray(column).astype(str) for column in more.values()]
    return write_csv(path, np.column_stack([cells, *extra]).tolist(), [*names, *more])


def long(*values):
    """A case of a test that only `-m long` runs."""
    return pytest.param(*values, marks=[pytest.mark.long, pytest.mark.slow])


def edit_json(path, change):
    change(document := read_json(path))
    Path(path).write_text(json.dumps(document))
