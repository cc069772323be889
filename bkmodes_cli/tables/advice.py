"""Warnings about values that are read as written, but are probably not meant that way."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal

from .columns import MISSING, NUMBER, Column
from .selection import listing

ABSENT = {MISSING, "na", "n/a", "#n/a", "nan", "null", "none", "?", "\\n"}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})(?:[t ]00?:00(?::00)?z?)?",
    re.ASCII,
)
FEWEST_ID_ROWS = 20
MOST_CHECKED = 2000  # columns; a table of more is not typed by hand


def _case(value: str) -> Iterator[Hashable]:
    yield value.casefold()


def _number(value: str) -> Iterator[Hashable]:
    plain = value.replace(",", ".")
    # 007 beside 7 is more likely two codes than one number.
    is_code = re.match(r"[+-]?0\d|.*[eE][+-]?\d{4}", plain[:40])
    if len(value) < 40 and NUMBER.fullmatch(plain) and not is_code:
        yield Decimal(plain)


def _absence(value: str) -> Iterator[Hashable]:
    if value.casefold() in ABSENT:
        yield True


def _dates(value: str) -> Iterator[Hashable]:
    """Each (year, month, day) that the value may mean."""
    if not (match := DATE.fullmatch(value.lower())):
        return
    a, b, c = (
        int(word) if word.isdigit() else MONTHS.index(word[:3]) + 1 if word[:3] in MONTHS else 0
        for word in match.groups()
    )
    readings = {(a, b, c)} if a > 31 else {(c, a, b), (c, b, a)}
    yield from ((y % 100, m, d) for y, m, d in sorted(readings) if 0 < m <= 12 and 0 < d <= 31)


def _different_forms(a: str, b: str) -> bool:
    """01/02/2024 and 02/01/2024 are two dates in one form."""
    words = (re.findall(r"\w+", value.lower()) for value in (a, b))
    first, second = words
    return sorted(first) != sorted(second) or first == second or len(first[0]) + len(second[0]) > 4


def _twins(values: list[str], meanings: Callable[[str], Iterator[Hashable]]) -> list[str]:
    seen: dict[Hashable, list[str]] = defaultdict(list)
    for value in values:
        for meaning in meanings(value):
            for other in seen[meaning]:
                if meanings is not _dates or _different_forms(other, value):
                    return [other, value]
            seen[meaning].append(value)
    return []


CHECKS = (
    (_absence, "may both mean missing", "If so, add --na {}"),
    (_case, "differ only in case", "To merge them, add --fold-case"),
    (_number, "are the same number", "Write them alike in the file, or use --bin"),
    (_dates, "may be the same date", "Write the dates in one form in the file"),
)


def advise(columns: list[Column], n_rows: int, has_header: bool) -> Iterator[str]:
    plain = [column for column in columns[:MOST_CHECKED] if column.edges is None]
    for meanings, problem, remedy in CHECKS:
        found = [(c.name, twins) for c in plain if (twins := _twins(c.categories, meanings))]
        if found:
            (name, twins), others = found[0], [name for name, _ in found[1:]]
            a, b = (repr(value[:40]) if value else "an empty cell" for value in twins)
            spellings = " --na ".join(repr(value) for value in twins if value)
            yield (
                f"In column {name}, {a} and {b} {problem}, but count as two categories"
                + (f" (likewise in {listing(others, 5)})" if others else "")
                + f". {remedy.format(spellings)}."
            )
    ids = [c.name for c in plain if len(c.categories) >= 0.9 * n_rows >= 0.9 * FEWEST_ID_ROWS]
    if ids:
        yield (
            f"Column(s) {listing(ids)} look like an id: nearly every row has its own value. "
            "Leave an id out with --drop, or carry it into the labels with --keep."
        )
    named = [column for column in plain if column.name in column.categories]
    if has_header and len(named) > 0.8 * len(plain) and not all(c.name.isdecimal() for c in named):
        yield (
            f"The header line seems to be repeated inside the data (column {named[0].name} holds "
            "its own name), and counts as a row. Remove it, or give the parts as separate files."
        )
