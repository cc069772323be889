import os
import pty
import subprocess
from pathlib import Path

import pytest
from support import (
    COMMAND,
    read_json,
    run_process,
    tie_heavy,
    write_codes,
    write_csv,
)

from bkmodes_cli.cli.console import Console
from bkmodes_cli.messages import GRAVE, Message


def test_a_terminal_gets_bars():
    write_codes("t.csv", tie_heavy(0))
    leader, follower = pty.openpty()
    code = "from bkmodes_cli.cli import console, main; console.BAR_DELAY = 0; main.main()"
    line = [COMMAND[0], "-c", code, "fit", "t.csv", "-k", "9"]
    env = os.environ | {"TERM": "xterm"}
    subprocess.run(
        line, stderr=follower, stdout=subprocess.DEVNULL, env=env, check=True, timeout=60
    )
    assert "━" in os.read(leader, 1 << 16).decode(errors="ignore")
    assert "━" not in run_process("fit", "t.csv", "-k", "8").stderr


def write_untidy_table():
    """Each column earns another piece of advice."""
    twins = [("a", "A"), ("1", "1.0"), ("x y", "x  y"), ("NA", ""), ("2024-01-31", "31.01.2024")]
    rows = [[*(pair[i >> c & 1] for c, pair in enumerate(twins)), f"r{i}"] for i in range(64)]
    write_csv("t.csv", rows, ["case", "number", "look", "gap", "day", "id"])


def test_a_fit_prints_five_warnings_with_the_gravest_first_and_saves_all(cli):
    write_untidy_table()
    cli("fit t.csv -k 5 --model latent-class --max-iter 1 -o run")
    printed = [line for line in cli.err.splitlines() if line.startswith("warning: ")]
    saved = read_json("run/result.json")["warnings"]
    assert len(saved) > 6 and "has not converged" in "".join(printed[:2])
    assert printed[:4] == [f"warning: {warning}" for warning in saved[:4]]
    assert len(printed) == 5 and f"{len(saved) - 4} more" in printed[4]
    assert [line for line in cli("report run").splitlines() if "warning" in line] == printed
    assert Path("run/report.html").read_text().count('class="warning"') == len(saved)


def test_a_failed_fit_prints_all_its_warnings(cli):
    write_untidy_table()
    assert cli.status("fit t.csv -k 100 -o run") == 2
    assert cli.err.count("warning: ") > 5 and cli.err.splitlines()[-1].startswith("error: ")


@pytest.mark.parametrize(("interval", "n_early"), [(0, 2), (1e9, 0)])
def test_long_work_shows_grave_warnings_early(capsys, monkeypatch, interval, n_early):
    monkeypatch.setattr("bkmodes_cli.cli.console.LOG_INTERVAL", interval)
    with (console := Console(quiet=True)).few_warnings():
        for i in range(8):
            console.warn(Message(str(i), gravity=GRAVE * (i > 4)))
        console.advance("Fitting", 1)
        early = capsys.readouterr().err.splitlines()
    lines = early + capsys.readouterr().err.splitlines()
    assert len(early) == n_early and [line.split()[1] for line in lines] == list("56704")
