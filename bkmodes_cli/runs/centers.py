"""centers.csv: centers in the user's own values."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import UNSEEN, CodedRows
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.reading.spreadsheet import csv_cell, csv_line, join_cells, read_small_csv
from bkmodes_cli.recoding.bins import bin_codes
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.numbers import LARGEST
from bkmodes_cli.store.selection import listing

CENTERS = "centers.csv"


def write_centers(path: Path, columns: list[Column], centers: CodedRows) -> None:
    cells = np.array([csv_cell(value) for c in columns for value in c.categories], object)
    starts = np.cumsum([0, *(len(column.categories) for column in columns[:-1])])
    numeric = [c for c, column in enumerate(columns) if column.is_numeric]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(column.name for column in columns))
        for codes, means in zip(centers.codes, centers.numbers, strict=True):
            line = cells[starts + codes]
            line[numeric] = [*map(repr, means.tolist())]
            file.write(join_cells(line.tolist()))


class WrittenCenters(NamedTuple):
    """Centers as text, before there are categories to code them with."""

    source: str
    names: list[str]
    rows: list[list[str]]

    def coded(self, columns: list[Column], reading: ReadContext) -> tuple[CodedRows, list[Column]]:
        """Code the centers, and extend the columns by any values that only the centers have."""
        positions = {name: i for i, name in enumerate(self.names)}
        if lacking := [column.name for column in columns if column.name not in positions]:
            raise InputError(
                f"{self.source} lacks column(s) {listing(lacking)}. Its first line must name the "
                "clustered columns: leave out the same ones as when it was written."
            )
        centers = np.empty((len(self.rows), len(columns)), np.uint8)
        extended = [replace(column, categories=list(column.categories)) for column in columns]
        strangers: list[str] = []
        means = []
        for c, column in enumerate(extended):
            position = positions.pop(column.name)
            values = [row[position] for row in self.rows]
            if column.is_numeric:
                means.append(self._means(values, column))
                centers[:, c] = bin_codes(replace(column, notation=None), [*map(repr, means[-1])])
                continue
            codes = {value: self._code(value, column, strangers) for value in dict.fromkeys(values)}
            centers[:, c] = [codes[value] for value in values]
        if positions:
            unused = listing(list(positions))
            reading.warn(f"{self.source} has column(s) that are not clustered: {unused}.")
        if strangers:
            reading.warn(f"{self.source} has values that the data lacks: {listing(strangers, 4)}.")
        return CodedRows(centers, np.reshape(means, (-1, len(centers))).T), extended

    def _means(self, values: list[str], column: Column) -> list[float]:
        numbers = [replace(column, by_value=True).number_of(value.strip()) for value in values]
        for value, number in zip(values, numbers, strict=True):
            if number is None or abs(number) > LARGEST:
                raise InputError(
                    f"{self.source} has {value[:40]!r} in the numeric column {column.name}. "
                    "Write a number there."
                )
        return [number or 0.0 for number in numbers]

    def _code(self, value: str, column: Column, strangers: list[str]) -> int:
        if (code := column.code_of(value)) == UNSEEN:
            if column.n_levels:
                raise InputError(
                    f"{self.source} has {value[:40]!r} in the ordinal column {column.name}. "
                    "Write one of its levels there."
                )
            code = column.add(column.spelling.clean(value))
            strangers.append(f"{value!r} in {column.name}")
        if column.overflowed:
            raise InputError(
                f"{self.source} brings column {column.name} to 256 or more categories. "
                "Use values that occur in the data."
            )
        return code


def read_centers(path: Path, k: int | None, scratch: Path) -> WrittenCenters:
    """Read a file of centers, or the centers.csv of a run directory."""
    path = path / CENTERS if path.is_dir() else path
    names, rows = read_small_csv(path, scratch)
    if not rows:
        raise InputError(f"{path} has no centers. Write some with `bkmodes init`.")
    if k not in (None, len(rows)):
        raise InputError(f"{path} has {len(rows)} centers, but K is {k}. Make the two agree.")
    return WrittenCenters(str(path), names, rows)
