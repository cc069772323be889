"""Numbers as people write them: with either decimal mark, grouped digits, and a currency sign.

`1,708` alone could be two numbers. So a column's values are first gathered as `Clues`, which give
its `NumberFormat`, and that reads each value.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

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
ANY_SYMBOL = re.compile(r"[$€£¥₹%]|USD|EUR|GBP|CHF|kr")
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


def without_symbol(text: str, symbol: str | None) -> str:
    return text.replace(symbol, "", 1).strip() if symbol else text


def _symbol_in(text: str) -> str | None:
    match = WITH_SYMBOL.fullmatch(text)
    return match[1] or match[2] if match else None


def readings(text: str) -> tuple[float | None, float | None]:
    """Read a text as POINT and as COMMA, without any sign such as $. A word gives None twice."""
    if NUMBER.fullmatch(text) and text[-4:-3] != ".":  # the usual case, which both read alike
        return (number := to_number(text)), number
    bare = without_symbol(text, _symbol_in(text))
    return to_number(bare, POINT), to_number(bare, COMMA)


def is_word(text: str) -> bool:
    """Whether it is a number in no notation."""
    return readings(text) == (None, None)


def only_reading(text: str) -> float | None:
    """Read a number whose notation is not known. None for a word, and for the likes of `1,708`."""
    numbers = {number for number in readings(text) if number is not None}
    return numbers.pop() if len(numbers) == 1 else None


class NumberFormat(NamedTuple):
    """How a column's numbers are written. A plain number, such as `-1.5e3`, fits any format."""

    notation: str | None = None  # None if all are plain
    symbol: str | None = None  # such as $ or %

    @property
    def has_comma(self) -> bool:
        """Whether its decimal mark is the comma."""
        return self.notation == COMMA

    def read(self, text: str) -> float | None:
        return to_number(without_symbol(text, self.symbol), self.notation)

    def read_labelled(self, codes: Mapping[str, str], text: str) -> float | None:
        """Do as `read`, but take a value label for its code, which is always plain."""
        return to_number(codes[text]) if text in codes else self.read(text)

    def rewrite(self, text: str, with_comma: bool = False) -> str:
        """Write a number with no grouping or symbol, and with a point or else a decimal comma.

        Its digits stay as they are, so nothing is rounded. A text that is no number stays too.
        """
        bare = without_symbol(text.strip(), self.symbol)
        if self.notation and NOTATIONS[self.notation].fullmatch(bare):
            bare = bare.translate(TO_PLAIN[self.notation])
        if not NUMBER.fullmatch(bare):
            return text
        swapped = bare.replace(".", ",")
        return swapped if with_comma and NOTATIONS[COMMA].fullmatch(swapped) else bare


def _has_separator(text: str) -> bool:
    """Whether digits are grouped anywhere. Looking for the marks first is much quicker."""
    has_mark = any(mark in text for mark in "," + SPACES)
    return bool((has_mark and SEPARATED.search(text)) or TWO_POINTS.search(text))


@dataclass
class Clues:
    """What a column's values show of their format, in whatever order or blocks they come."""

    ruled_out: set[str] = field(default_factory=set)  # notations that some number does not fit
    symbols: set[str] = field(default_factory=set)
    needs_notation: bool = False  # some number is not plain

    @classmethod
    def of(cls, blocks: Iterable[Sequence[str]], may_have_symbol: bool = True) -> "Clues":
        clues = cls()
        for values in blocks:
            clues.add(values, may_have_symbol)
        return clues

    def add(self, values: Sequence[str], may_have_symbol: bool = True) -> None:
        if may_have_symbol and ANY_SYMBOL.search("".join(values)):
            symbols = [_symbol_in(value.strip()) for value in values]
            self.symbols.update(filter(None, symbols))
            values = [*map(without_symbol, values, symbols)]
        if not _has_separator("\n".join(values)):
            with_point = (value.strip() for value in values if "." in value)
            if any(NUMBER.fullmatch(v) and not NOTATIONS[COMMA].fullmatch(v) for v in with_point):
                self.ruled_out.add(COMMA)
            return
        for value in map(str.strip, values):
            fits = {name for name, pattern in NOTATIONS.items() if pattern.fullmatch(value)}
            if NUMBER.fullmatch(value):
                fits.add(POINT)
            elif fits:
                self.needs_notation = True
            if fits:
                self.ruled_out |= NOTATIONS.keys() - fits

    def as_lists(self) -> tuple[list[str], list[str], bool]:
        """Return the arguments with which another rank can `join` these."""
        return sorted(self.ruled_out), sorted(self.symbols), self.needs_notation

    def join(self, ruled_out: list[str], symbols: list[str], needs_notation: bool) -> None:
        self.ruled_out.update(ruled_out)
        self.symbols.update(symbols)
        self.needs_notation |= needs_notation

    @property
    def are_conclusive(self) -> bool:
        """Whether exactly one decimal mark fits all the numbers."""
        return len(self.ruled_out) == 1

    @property
    def are_mixed(self) -> bool:
        """Whether no one format reads all the numbers."""
        return len(self.symbols) > 1 or (self.needs_notation and len(self.ruled_out) > 1)

    def format(self, prefers_comma: bool = False) -> NumberFormat:
        """Conclude. `prefers_comma` decides where both marks fit, as they do for `1,708`."""
        symbol = next(iter(self.symbols)) if len(self.symbols) == 1 else None
        in_order = (COMMA, POINT) if prefers_comma else (POINT, COMMA)
        possible = [notation for notation in in_order if notation not in self.ruled_out]
        return NumberFormat(possible[0] if possible and self.needs_notation else None, symbol)


def format_of(
    values: Sequence[str], prefers_comma: bool = False, may_have_symbol: bool = True
) -> NumberFormat:
    """Find how these values' numbers are written. Words among them are passed over."""
    return Clues.of([values], may_have_symbol).format(prefers_comma)


def may_group_by_points(values: Sequence[str]) -> bool:
    """Whether they are read with decimal points, and yet each point could part thousands."""
    with_point = [value for value in values if "." in value and not is_word(value)]
    clues = Clues.of([with_point])
    return bool(with_point) and not (clues.ruled_out or Clues.of([values]).needs_notation)


def shows_decimal_comma(values: Sequence[str]) -> bool:
    """Whether they have decimal commas beyond doubt. `1,2` could be two answers, but not `1,05`."""
    if any(is_word(value) for value in values if "," in value):
        return False
    return any(",0" in value for value in values) and Clues.of([values]).ruled_out == {POINT}
