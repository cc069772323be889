"""Reading skipped.csv, and the input's row numbers that follow from it."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Int64s

ALL_EMPTY = "every cell is empty"  # the one reason that needs no --bad-rows skip


class Skipped(NamedTuple):
    """A row of the input that gets no label."""

    rows_before: int  # that are not skipped, from the start of its block or store
    place: str
    reason: str


def read_skipped(path: Path) -> Iterator[Skipped]:
    if path.exists():
        with path.open(encoding="utf-8", newline="") as file:
            records = csv.reader(file)
            next(records)
            for n_skipped, (row, place, reason) in enumerate(records, 1):
                yield Skipped(int(row) - n_skipped, place, reason)


def gaps_of(skipped: Iterable[Skipped]) -> Int64s:
    return np.fromiter((skip.rows_before for skip in skipped), np.int64)


def row_numbers(start: int, stop: int, gaps: Int64s) -> Int64s:
    """From 1, of the labelled rows start:stop."""
    good = np.arange(start, stop)
    return good + 1 + np.searchsorted(gaps, good, side="right")
