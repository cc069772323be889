"""What values mean, and the options that change that."""

import tracemalloc
from pathlib import Path

import pytest
from support import write_csv
from support.reading import one_column

from bkmodes_cli.data.reading.text import lines


def test_na_and_fold_case(cli):
    given = ["Yes", "yes", "NA", "n/a", "", "?", "YES"]
    assert one_column(cli, given, "--fold-case --na NA,N/A --na ?") == (
        ["Yes"] * 2 + [""] * 4 + ["Yes"],
        "",
    )


@pytest.mark.parametrize("n", [255, 256])
def test_the_limit_of_categories(cli, n):
    values, warning = one_column(cli, [f"v{i % n}" for i in range(600)])
    assert (len(set(values)), "--bin" in warning) == ((255, False) if n == 255 else (2, True))


def test_high_cardinality_can_be_an_error(cli):
    write_csv("t.csv", [[i, 0] for i in range(300)], ["x", "y"])
    assert "Column x has 256" in cli.refuses("recode t.csv -o s --high-cardinality error")


def test_memory_does_not_grow_with_the_file_or_its_ids(cli, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", 1 << 18)
    monkeypatch.setattr("bkmodes_cli.data.recoding.codes_file.HELD_BYTES", 1 << 16)
    peaks = []
    for n_rows in (40_000, 40_000, 400_000):
        Path("t.csv").write_text("".join(f"id{i},{'a,b,' * 10}{i % 3}\n" for i in range(n_rows)))
        tracemalloc.start()
        cli("recode t.csv -o store --force")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
