"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
SPACES = " '’\u00a0\u202f"  # that stand between thousands
POINT, COMMA = "1,234.5", "1.234,5"  # the notations beside the plain one, named by example
NOTATIONS = {
    POINT: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:,\d\d)*(?:[,{SPACES}]\d{{3}})+(?:\.\d*)?", re.ASCII),
    COMMA: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[.{SPACES}]\d{{3}})+|\d+)(?:,\d+)?", re.ASCII),
}
TO_PLAIN = {
    POINT: str.maketrans("", "", "," + SPACES),
    COMMA: str.maketrans(",", ".", "." + SPACES),
}
SEPARATED = re.compile(f"[0-9][,{SPACES}][0-9]")
TWO_POINTS = re.compile(r"\.(?<=[0-9]\.)[0-9]{3}\.")
SYMBOL = r"[A-Z]{0,2}\$|[€£¥₹%]|USD|EUR|GBP|CHF|kr"
WITH_SYMBOL = re.compile(rf"-?({SYMBOL})\s?-?\d[\d.,{SPACES}]*|-?\d[\d.,{SPACES}]*?\s?({SYMBOL})")
LARGEST = 1e100  # so that squares and their sums are finite


def to_number(text: str, notation: str | None = None) -> float | None:
    """Read a finite number in this notation, or a plain one. None if it is neither."""
    if notation and NOTATIONS[notation].fullmatch(text):
        text = text.translate(TO_PLAIN[notation])
    number = float(text) if NUMBER.fullmatch(text) else math.inf
    return number if math.isfinite(number) else None


def looks_like_number(text: str) -> bool:
    """Whether it is a number with either decimal mark. That needs no look at its column."""
    return bool(NUMBER.fullmatch(text.replace(",", ".")))


def _has_separator(text: str) -> bool:
    """Whether digits are grouped anywhere. Looking for the marks first is much quicker."""
    has_mark = any(mark in text for mark in "," + SPACES)
    return bool((has_mark and SEPARATED.search(text)) or TWO_POINTS.search(text))


def notation_of(blocks: Iterable[list[str]], prefers_comma: bool = False) -> str | None:
    """Find the notation of all of a column's numbers. None if they are plain, or have several."""
    possible, is_needed, has_points = {POINT, COMMA}, False, False
    for values in blocks:
        if not _has_separator("\n".join(values)):
            with_point = (value.strip() for value in values if "." in value)
            has_points = has_points or any(
                NUMBER.fullmatch(v) and not NOTATIONS[COMMA].fullmatch(v) for v in with_point
            )
            continue
        for value in map(str.strip, values):
            fits = {name for name, pattern in NOTATIONS.items() if pattern.fullmatch(value)}
            is_plain = bool(NUMBER.fullmatch(value))
            is_needed |= bool(fits) and not is_plain
            possible &= (fits | {POINT} if is_plain else fits) or possible
    possible -= {COMMA} if has_points else set()
    if not (is_needed and possible):
        return None
    return possible.pop() if len(possible) == 1 else COMMA if prefers_comma else POINT


def without_symbol(text: str, symbol: str | None) -> str:
    return text.replace(symbol, "", 1).strip() if symbol else text


def symbol_of(values: Iterable[str]) -> str | None:
    """Find the one currency or per cent sign that a column's numbers have, if there is just one."""
    symbols = {match[1] or match[2] for match in map(WITH_SYMBOL.fullmatch, values) if match}
    return symbols.pop() if len(symbols) == 1 else None
