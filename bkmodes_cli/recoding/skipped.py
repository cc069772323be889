"""The list of rows that --bad-rows skip left out, and the input row numbers that follow from it."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Int64s
from bkmodes_cli.reading.parts import Reading, Skipped
from bkmodes_cli.reading.spreadsheet import csv_line

MOST_SHOWN = 5


class SkipLog:
    """Rows are numbered from 1 through all parts, the skipped ones included."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._file: TextIO | None = None
        self._shown: list[str] = []
        self.n_skipped = 0

    def add(self, skipped: Sequence[Skipped], rows_before: int) -> None:
        for skip in skipped:
            self.n_skipped += 1
            if len(self._shown) < MOST_SHOWN:
                self._shown.append(f"{skip.place}: {skip.reason}")
            if self._path and not self._file:
                self._file = self._path.open("w", encoding="utf-8", errors="replace", newline="")
                self._file.write("row,place,reason\n")
            if self._file:
                row = rows_before + skip.rows_before + self.n_skipped
                self._file.write(csv_line([str(row), skip.place, skip.reason]))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def finish(self, reading: Reading) -> None:
        self.close()
        if self.n_skipped:
            more = "; ..." if self.n_skipped > MOST_SHOWN else ""
            listed = f"{self._path.name} lists them, and the" if self._path else "The"
            reading.warn(
                f"Skipped {self.n_skipped:,} bad row(s) ({'; '.join(self._shown)}{more}). "
                f"{listed} labels' row column numbers the input's rows."
            )


def read_gaps(path: Path) -> Int64s:
    """For each skipped row, how many good rows come before it."""
    if not path.exists():
        return NO_INT64S
    with path.open(encoding="utf-8", newline="") as file:
        rows = np.fromiter((int(record["row"]) for record in csv.DictReader(file)), np.int64)
    return rows - np.arange(1, len(rows) + 1)


def row_numbers(start: int, stop: int, gaps: Int64s) -> Int64s:
    good = np.arange(start, stop)
    return good + 1 + np.searchsorted(gaps, good, side="right")
