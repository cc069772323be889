"""One form for a typed value, however a program has written it as text."""

import datetime
import re
from decimal import Decimal

import numpy as np

TIME = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d)?(?:(?(day)[ T])(?P<clock>\d\d:\d\d:\d\d)(?:\.(?P<fraction>\d{1,9}))?"
    r"(?P<zone>Z|[+-]\d\d:?\d\d)?)?",
    re.ASCII,
)
# Not 007, which is a code.
PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,40})(?:\.\d{0,40})?(?:[eE][+-]?\d{1,3})?", re.ASCII)

TypedValue = str | Decimal


def _instant(match: re.Match[str]) -> str | None:
    """Write a time in UTC. One without a zone is taken for UTC, and a day for its midnight."""
    whole = f"{match['day'] or ''} {match['clock'] or '00:00:00'}"
    if match["zone"]:
        try:
            moment = datetime.datetime.fromisoformat(whole + match["zone"]).astimezone(datetime.UTC)
        except (ValueError, OverflowError):
            return None
        whole = str(moment.replace(tzinfo=None))
    return f"{whole}.{(match['fraction'] or '').ljust(9, '0')}"


def typed_value(text: str) -> TypedValue | None:
    """Return a key that is equal for `1`, `1.0` and `true`, or for one instant; else None."""
    if PLAIN_NUMBER.fullmatch(text):
        return Decimal(text)
    if text.lower() in ("true", "false"):
        return Decimal(text.lower() == "true")  # as Stata and SPSS keep it
    match = TIME.fullmatch(text)
    return _instant(match) if text and match else None


def before_widening(text: str) -> TypedValue | None:
    """Recover a float32 that was written as a float64: 0.1 from 0.10000000149011612."""
    if not PLAIN_NUMBER.fullmatch(text) or abs(number := float(text)) > 1e38:
        return None
    narrow = np.float32(number)
    return Decimal(str(narrow)) if float(narrow) == number else None


def as_a_sheet_shows(number: float) -> float:
    """Round to the 15 significant digits of a spreadsheet, in which 0.1 + 0.2 is 0.3."""
    return float(f"{number:.15g}")
