"""Data has one identity, which --resume, sweeps and their reports all go by."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from support import interrupt, mixed, write_values

from bkmodes_cli.data.reading.text import lines

VALUES, ROWS = mixed(0, 300, 6, 3)[0], np.arange(300)

FIT = "fit t.csv -k 4 -o run --resume --keep id --weight w --bin x:2 --bad-rows skip"


def write(skipped_after=50, **changes):
    columns = {"id": ROWS, "w": ROWS % 7 + 1, "x": ROWS % 2} | changes
    text = write_values("t.csv", VALUES, **columns).read_text().splitlines(keepends=True)
    Path("t.csv").write_text("".join([*text[:skipped_after], "ragged\n", *text[skipped_after:]]))


CHANGES = {
    "ids": {"id": ROWS[::-1]},
    "where ids end": {"id": ["01", "", *ROWS[2:]]},
    "the weights' scale": {"w": (ROWS % 7 + 1) / 10},
    "skipped rows": {"skipped_after": 60},
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("is_finished", [True, False])
def test_resume_notices_any_change(cli, monkeypatch, change, is_finished):
    write()
    if is_finished:
        cli(FIT)
    else:
        interrupt(cli, monkeypatch, FIT)
    write(**CHANGES[change])
    assert "other data" in cli.refuses(FIT)


def test_it_is_the_content_that_counts_and_not_the_file(cli, monkeypatch):
    write()
    cli(FIT)
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 100)  # other batches of kept columns
    Path("other.gz").write_bytes(gzip.compress(Path("t.csv").read_bytes()))
    cli(FIT.replace("t.csv", "other.gz"))
    assert "already finished" in cli.err


@pytest.mark.parametrize("other", ["--drop c1", "--weight w", "--max-iter 1"])
def test_a_sweeps_report_does_not_mix_runs(cli, other):
    write_values("t.csv", VALUES, w=ROWS % 3 + 1)
    cli("sweep t.csv -k 2:6 -o out")
    for result in Path("out").rglob("result.json"):
        os.utime(result, (0, 0))
    cli("sweep t.csv -k 2:7 -o out --task 5", other)
    report = cli.json("report out")
    assert [run["k"] for run in report["runs"]] == [7] and report["suggested_k"] == {"t": None}
    assert report["array"] == "0-4" and "--force" in report["unfinished"][0]["error"]
    assert cli.json("sweep t.csv -k 2:7 -o out --force", other)["done"] == 5
    assert cli.json("report out")["unfinished"] == []


def test_a_sweep_notices_a_renamed_partition(cli):
    Path("parts/y=1").mkdir(parents=True)
    write_values("parts/y=1/t.csv", VALUES)
    cli("sweep parts -k 2 -o out")
    Path("parts/y=1").rename("parts/y=2")
    assert cli.status("sweep parts -k 2 -o out") == 1 and "other data" in cli.err
