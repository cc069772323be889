"""Dates and times as people write them."""

import re
from collections.abc import Iterator

from .vocabulary import WORDS

DAY = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ]?[a-z]{3,9}[- ,]*\d{2,4}"
CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?( ?(z|utc|gmt|[a-z]{3,4})?([+-][\d:]+)?)?"
DATE_OR_TIME = (
    rf"([a-z]{{3,9}}, )?({DAY}|[a-z]{{3,9}}\.? \d\d?,? \d{{4}})([ t,:]+{CLOCK})?",
    CLOCK,
)
PARTS_OF_DAY = re.compile(
    r"([0-9]{1,4}|[^\W\d]{3,9})[-/. ]+([0-9]{1,2}|[^\W\d]{3,9})[-/., ]+([0-9]{1,4})"
    r"(?:[t ]00?:00(?::00)?z?)?"
)


def _month_of(word: str) -> int:
    """Number a month's name from 1. Any other word is 0."""
    numbered = (pair for months in WORDS.months for pair in enumerate(months, 1))
    return next((number for number, start in numbered if re.match(start, word)), 0)


def possible_days(text: str) -> Iterator[tuple[int, int, int]]:
    """Yield each year of its century, month and day that a text may mean. 01/02/24 has two."""
    if not (match := PARTS_OF_DAY.fullmatch(text.lower())):
        return
    a, b, c = (int(word) if word.isdecimal() else _month_of(word) for word in match.groups())
    readings = {(a, b, c)} if a > 31 else {(c, a, b), (c, b, a)}
    yield from ((y % 100, m, d) for y, m, d in sorted(readings) if 0 < m <= 12 and 0 < d <= 31)


def have_different_forms(a: str, b: str) -> bool:
    """Whether two dates are written in different forms, as 01/02/2024 and 02/01/2024 are not."""
    first, second = (re.findall(r"\w+", value.lower()) for value in (a, b))
    return sorted(first) != sorted(second) or first == second or len(first[0]) + len(second[0]) > 4
