from pathlib import Path

import pytest
from support import (
    tie_heavy,
    write_codes,
)


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 1500, 9))


@pytest.mark.parametrize(
    ("data", "expected"),
    [("planted -k 4 --noise 0.1", 4), ("planted -k 11 --columns 30", 11),
     ("planted -k 7 --skew 1 --columns 50 --noise 0.1", 7),
     ("planted --noise 1", None), ("puf", None)],
)  # fmt: skip
def test_the_suggested_k(cli, data, expected):
    cli("generate", data, "--rows 5000 -o g.csv")
    cli("sweep g.csv -k 2:16 -o out")
    assert cli.json("report out")["suggested_k"] == {"g": expected}
    assert ("No clear K" in Path("out/summary.md").read_text()) == (expected is None)
