import contextlib
import itertools
from pathlib import Path

import pytest
from support import (
    read_json,
    same_files,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.engine.system.signals import Interrupted
from bkmodes_cli.models.kmodes.refinement import Refiner
from bkmodes_cli.progress import Stopwatch

# The table is noise, on which the automatic prior would lose classes and begin the search again.
MODELS = ["--init random", "--model latent-class --init random --tolerance 1e-2 --prior 1"]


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
            self.round.check_clock()

    monkeypatch.setattr(Refiner, "run", endless)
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
