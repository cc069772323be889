import os
import pty
import subprocess

from support import (
    COMMAND,
    run_process,
    tie_heavy,
    write_codes,
)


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
