from pathlib import Path

import pytest
from support import (
    read_json,
    tie_heavy,
    write_codes,
)

GRID = "sweep t.csv -k 3:7:2 --init bisect,random --seed 0,1 -o out"  # 9 tasks


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 1500, 9))


def test_the_report_has_the_papers_table_and_figures(cli):
    cli(GRID)
    shown, result = cli("report out"), read_json("out/runs/t-k5-random-s1/result.json")
    cells = ["5", "random", "2", f"{result['sd']:.4f}", str(result["iterations"])]
    assert cells in [line.split()[:5] for line in shown.splitlines()]
    assert f"| {' | '.join(cells)} |" in Path("out/summary.md").read_text()
    assert all(
        Path(f"out/t-{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("sd", "time")
    )
