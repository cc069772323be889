"""Writing users' values as CSV that a spreadsheet shows as text and that reads back exactly."""

import re
from collections.abc import Iterable

from bkmodes_cli.store.numbers import NUMBER

_FORMULA = re.compile(r"'*[=+\-@\t\r].", re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')


def _is_formula(value: str) -> bool:
    """Or a formula behind apostrophes, which must get one more for the way back to be clear."""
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
