"""centers.csv: centers in the user's own values."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import Reading
from bkmodes_cli.reading.spreadsheet import csv_cell, csv_line, join_cells
from bkmodes_cli.reading.text.small_csv import read_small_csv
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.selection import listing

CENTERS = "centers.csv"


def write_centers(path: Path, columns: list[Column], centers: Codes) -> None:
    cells = np.array([csv_cell(value) for c in columns for value in c.categories], object)
    starts = np.cumsum([0, *(len(column.categories) for column in columns[:-1])])
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(column.name for column in columns))
        file.writelines(join_cells(cells[starts + center].tolist()) for center in centers)


class WrittenCenters(NamedTuple):
    """Centers as text, before there are categories to code them with."""

    source: str
    names: list[str]
    rows: list[list[str]]

    def coded(self, columns: list[Column], reading: Reading) -> tuple[Codes, list[Column]]:
        """Codes, and the columns extended by any values that only the centers have."""
        positions = {name: i for i, name in enumerate(self.names)}
        if lacking := [column.name for column in columns if column.name not in positions]:
            raise InputError(
                f"{self.source} lacks column(s) {listing(lacking)}. Its first line must name the "
                "clustered columns: use the same --drop and --columns as when it was written."
            )
        centers = np.empty((len(self.rows), len(columns)), np.uint8)
        extended = [replace(column, categories=list(column.categories)) for column in columns]
        strangers: list[str] = []
        for c, column in enumerate(extended):
            position = positions.pop(column.name)
            values = [row[position] for row in self.rows]
            codes = {value: self._code(value, column, strangers) for value in dict.fromkeys(values)}
            centers[:, c] = [codes[value] for value in values]
        if positions:
            unused = listing(list(positions))
            reading.warn(f"{self.source} has column(s) that are not clustered: {unused}.")
        if strangers:
            reading.warn(f"{self.source} has values that the data lacks: {listing(strangers, 4)}.")
        return centers, extended

    def _code(self, value: str, column: Column, strangers: list[str]) -> int:
        if (code := column.code_of(value)) == UNSEEN:
            code = column.add(column.spelling.clean(value))
            strangers.append(f"{value!r} in {column.name}")
        if column.overflowed:
            raise InputError(
                f"{self.source} brings column {column.name} to 256 or more categories. "
                "Use values that occur in the data."
            )
        return code


def read_centers(path: Path, k: int | None, scratch: Path) -> WrittenCenters:
    """A run directory stands for its centers.csv."""
    path = path / CENTERS if path.is_dir() else path
    names, rows = read_small_csv(path, scratch)
    if not rows:
        raise InputError(f"{path} has no centers. Write some with `bkmodes init`.")
    if k not in (None, len(rows)):
        raise InputError(f"{path} has {len(rows)} centers, but K is {k}. Make the two agree.")
    return WrittenCenters(str(path), names, rows)
