"""CSV files for spreadsheets: values are written to show as text, and read back exactly."""

import re
from collections.abc import Iterable
from pathlib import Path

from bkmodes_cli.errors import InputError
from bkmodes_cli.store.selection import unique_names
from bkmodes_cli.values.numbers import NUMBER

from .text.encodings import Undecodable, decode, open_text, undecodable_error
from .text.records import SEP_LINE, count_lines, split_records
from .unpacking import open_stream

_FORMULA = re.compile(r"'*[=+\-@\t\r].", re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')


def _is_formula(value: str) -> bool:
    """Whether a spreadsheet would run it. Apostrophes before it count, so `restore` is exact."""
    return bool(_FORMULA.match(value)) and not NUMBER.fullmatch(value.lstrip("'"))


def neutralise(value: str) -> str:
    return "'" + value if _is_formula(value) else value


def restore(value: str) -> str:
    return value[1:] if value.startswith("'") and _is_formula(value) else value


def csv_cell(value: str) -> str:
    value = neutralise(value)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def join_cells(cells: Iterable[str]) -> str:
    return (",".join(cells) or '""') + "\n"


def csv_line(values: Iterable[str]) -> str:
    return join_cells(map(csv_cell, values))


def read_numbered_csv(path: Path, scratch: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Read a small file's names, and its rows with their lines. A row of empty cells counts."""
    with open_stream(path, scratch) as raw:
        stream, encoding = open_text(raw, None)
        data = b"".join(iter(stream.read, b""))
    try:
        text = decode(data, encoding is not None, lambda text: None)
    except Undecodable:
        raise undecodable_error(str(path), encoding) from None
    declared = SEP_LINE.match(text)
    start = declared.end() if declared else 0
    if not text[start:].strip():
        raise InputError(f"{path} is empty. Check that it is the right file.")
    widths = {d: len(next(split_records(text, d, start)).cells) for d in ",;\t"}
    delimiter = declared[1] if declared else max(widths, key=widths.__getitem__)
    records = split_records(text, delimiter, start)
    header, *rows = (record for record in records if text[record.start : record.end].strip("\r\n"))
    numbered, line, start = [], 1, 0
    for row in rows:
        line, start = line + count_lines(text[start : row.start]), row.start
        if len(row.cells) != len(header.cells):
            raise InputError(
                f"{path}, line {line}: {len(row.cells)} field(s) where the header has "
                f"{len(header.cells)}. Mend the row."
            )
        numbered.append((line, [restore(cell) for cell in row.cells]))
    return unique_names([restore(name) for name in header.cells]), numbered


def read_small_csv(path: Path, scratch: Path) -> tuple[list[str], list[list[str]]]:
    names, numbered = read_numbered_csv(path, scratch)
    return names, [cells for _, cells in numbered]
