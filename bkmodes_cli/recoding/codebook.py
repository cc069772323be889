"""The codebook: a CSV file with a line for each column, which a person edits in a spreadsheet."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bkmodes_cli.arrays import MOST_CATEGORIES
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.options import DELIMITER_NAMES, named_character
from bkmodes_cli.reading.spreadsheet import csv_line, read_numbered_csv
from bkmodes_cli.values.numbers import to_number
from bkmodes_cli.values.spelling import trim

CLUSTERED = CATEGORY, ORDERED, NUMBER, SET = "category", "ordered", "number", "set"
DESCRIBE, KEEP, WEIGHT, DROP = "describe", "keep", "weight", "drop"
ROLES = (*CLUSTERED, DESCRIBE, KEEP, WEIGHT, DROP)
FIELDS = ("column", "role", "missing", "levels", "label", "reason")
SEPARATOR_NAMES = DELIMITER_NAMES | {"\n": "newline"}
LIST_SEPARATORS = "|;,"  # the first that a cell has is its own
QUOTED = r'"(?:[^"]|"")*"'
N_BINS = re.compile(r"(\d{1,9}) *(bins?)?", re.IGNORECASE)


class Entry(NamedTuple):
    """One line. `levels` are an order, a number of bins, cut points, or a set's separator."""

    column: str
    role: str
    missing: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    label: str = ""
    reason: str = ""
    line: int = 0


def _split(text: str) -> tuple[str, ...]:
    """Read a cell's list. A value that holds a separator stands in double quotes."""
    unquoted = re.sub(QUOTED, "", text)
    separator = re.escape(next((s for s in LIST_SEPARATORS if s in unquoted), "|"))
    values = map(trim, re.findall(rf"\s*{QUOTED}\s*(?={separator}|$)|[^{separator}]+", text))
    return tuple(v[1:-1].replace('""', '"') if re.fullmatch(QUOTED, v) else v for v in values if v)


def _joined(values: Sequence[str]) -> str:
    special = '|"' if len(values) > 1 else LIST_SEPARATORS + '"'
    return " | ".join('"' + v.replace('"', '""') + '"' if {*v} & {*special} else v for v in values)


@dataclass(frozen=True)
class Codebook:
    source: str
    entries: tuple[Entry, ...]

    @classmethod
    def of(cls, source: str, lines: Iterable[Sequence[Any]]) -> "Codebook":
        """Make one from entries that have travelled as JSON."""
        return cls(source, tuple(Entry(c, r, (*m,), (*v,), *more) for c, r, m, v, *more in lines))

    def error(self, entry: Entry, problem: str) -> InputError:
        return InputError(f"{self.source}, line {entry.line}: {problem}")

    def bins_of(self, entry: Entry) -> int | tuple[float, ...] | None:
        """Read a line's levels as a number of bins, or as cut points. None if they are neither."""
        match = N_BINS.fullmatch(entry.levels[0]) if len(entry.levels) == 1 else None
        if match and 2 <= int(match[1]) < MOST_CATEGORIES:
            return int(match[1])
        if not (entry.levels and (match or entry.role == NUMBER)):
            return None
        cuts = [to_number(level.lstrip("<>= ")) for level in entry.levels]
        rising = sorted({cut for cut in cuts if cut is not None})
        if match or cuts != rising or len(cuts) >= MOST_CATEGORIES - 1:
            raise self.error(
                entry,
                f"the levels of {entry.column} must be from 2 to {MOST_CATEGORIES - 1} bins, as in "
                "`5 bins`, or rising cut points, as in `18 | 30 | 65` or `>=18`.",
            )
        return tuple(rising)

    def by_column(self, names: Sequence[str]) -> dict[str, Entry]:
        """Match the lines with a table's columns, also where a spreadsheet has rewritten a name."""
        known, found = set(names), dict[str, Entry]()
        loose: dict[object, str] = {}
        for entry in self.entries:
            if (name := entry.column) not in known:
                loose = loose or {_loosely(own): own for own in names}
                name = loose.get(_loosely(name), name)
            if name not in known:
                close = difflib.get_close_matches(name, names[:5000], 1)
                hint = f"Did you mean {close[0]!r}?" if close else "Correct it, or delete the line."
                raise self.error(entry, f"the data has no column {name!r}. {hint}")
            if name in found:
                raise self.error(entry, f"{name} is also on line {found[name].line}. Delete one.")
            found[name] = entry._replace(column=name)
        return found

    def as_bytes(self) -> bytes:
        """Write it as CSV. Only with a byte-order mark does Excel read other letters than ASCII."""

        def cells(entry: Entry) -> Iterable[str]:
            levels = entry.levels
            if entry.role == SET:
                levels = tuple(SEPARATOR_NAMES.get(sign, sign) for sign in levels)
            return entry.column, entry.role, _joined(entry.missing), _joined(levels), *entry[4:6]

        text = "".join(map(csv_line, [FIELDS, *map(cells, self.entries)]))
        return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _loosely(name: str) -> object:
    """Return what is left of a name in a spreadsheet, which makes 007 into 7 and true into TRUE."""
    number = to_number(name)
    return " ".join(name.casefold().split()) if number is None else number


def _entry(cells: dict[str, str], line: int) -> Entry:
    role, levels = cells["role"].strip().lower(), cells.get("levels", "")
    separator = "\n" if levels.strip().lower() == "newline" else named_character(levels.strip())
    return Entry(
        trim(cells["column"]),
        role,
        _split(cells.get("missing", "")),
        (separator,) * bool(separator) if role == SET else _split(levels),
        cells.get("label", "").strip(),
        cells.get("reason", "").strip(),
        line,
    )


def read_codebook(path: Path, scratch: Path) -> Codebook:
    """Read and check a codebook. Of its fields only `column` and `role` are needed."""
    header, rows = read_numbered_csv(path, scratch)
    header = [name.lower() for name in header]
    if not {"column", "role"} <= {*header}:
        raise InputError(
            f"{path} is no codebook: its first line must name the fields {', '.join(FIELDS)}. "
            "Begin with the codebook.csv that `auto` writes, and save it as CSV."
        )
    lines = ((dict(zip(header, row, strict=True)), line) for line, row in rows if any(row))
    return codebook_of_lines(str(path), lines)


def codebook_of_lines(source: str, lines: Iterable[tuple[dict[str, str], int]]) -> Codebook:
    """Make and check a codebook from each line's cells by field, and its number."""
    codebook, weights = Codebook(source, tuple(_entry(*each) for each in lines)), 0
    for entry in codebook.entries:
        if entry.role not in ROLES:
            roles = f"{', '.join(ROLES[:-1])} or {ROLES[-1]}"
            raise codebook.error(entry, f"{entry.role!r} is no role. Write {roles}.")
        if (weights := weights + (entry.role == WEIGHT)) > 1:
            raise codebook.error(entry, f"{entry.column} is a second weight. Give it another role.")
    return codebook
