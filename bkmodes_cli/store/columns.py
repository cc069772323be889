"""A column, and the rule that turns its cells into codes."""

import bisect
import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import MOST_CATEGORIES, UNSEEN, Codes

from .typed_values import TypedValue, typed_value

MISSING = ""
NO, YES = "no", "yes"  # the categories of an item's column
NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def trim(text: str) -> str:
    """Rule 1. A byte-order mark turns up inside a file that was joined from several."""
    text = text.strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text.lstrip("\ufeff").strip())


def to_number(text: str) -> float | None:
    number = float(text) if NUMBER.fullmatch(text) else math.inf
    return number if math.isfinite(number) else None


class Spelling:
    """Which texts count as the same value."""

    def __init__(self, na: tuple[str, ...] = (), fold_case: bool = False) -> None:
        self.na, self.fold_case = na, fold_case
        self._missing = {self.key(trim(text)) for text in na}

    def key(self, value: str) -> str:
        return value.casefold() if self.fold_case else value

    def clean(self, text: str) -> str:
        value = trim(text)
        return MISSING if self._missing and self.key(value) in self._missing else value


class Item(NamedTuple):
    source: str  # the column of sets
    separator: str
    value: str


@dataclass(eq=False)
class Column:
    """While it is open, a new value gets the next code. Once frozen it gets UNSEEN."""

    name: str
    spelling: Spelling
    categories: list[str] = field(default_factory=list)
    frozen: bool = False
    overflowed: bool = False  # it has too many categories, and its codes are void
    pool: int | None = None  # the code of all values that are not categories
    edges: list[float] | None = None  # bin i holds edges[i - 1] <= number < edges[i]
    bin_codes: list[int] = field(default_factory=list)
    unit: str | None = None  # of durations, which are written as numbers
    item: Item | None = None  # if it says whether a set has this item
    by_value: bool = False  # then a text that is new takes the code of an equal typed value

    def __post_init__(self) -> None:
        self._codes = {self.spelling.key(value): i for i, value in enumerate(self.categories)}

    @cached_property
    def _typed_codes(self) -> dict[TypedValue | None, int]:
        pairs = [(value, code) for code, value in enumerate(self.categories)]
        if MISSING in self._codes:
            pairs += [(value, self._codes[MISSING]) for value in self.spelling.na]
        codes = {typed_value(value): code for value, code in reversed(pairs)}
        codes.pop(None, None)
        return codes

    def code_of(self, text: str) -> int:
        value = self.spelling.clean(text)
        code = self._codes.get(self.spelling.key(value))
        if self.edges is not None and (number := to_number(value)) is not None:
            return self.bin_codes[bisect.bisect_right(self.edges, number)]
        if code is None and self.by_value and self._typed_codes:
            code = self._typed_codes.get(typed_value(value))
        if code is not None:
            return code
        if self.frozen:
            return UNSEEN if self.pool is None else self.pool
        return self.add(value)

    def add(self, value: str) -> int:
        if len(self.categories) == MOST_CATEGORIES:
            self.overflowed = True
            return UNSEEN
        self._codes[self.spelling.key(value)] = len(self.categories)
        if self.by_value and (typed := typed_value(value)) is not None:
            self._typed_codes.setdefault(typed, len(self.categories))
        self.categories.append(value)
        return len(self.categories) - 1

    def describe(self) -> dict[str, Any]:
        described: dict[str, Any] = {"name": self.name, "categories": self.categories}
        if self.pool is not None:
            described["pool"] = self.pool
        if self.edges is not None:
            described |= {"edges": self.edges, "bin_codes": self.bin_codes}
        if self.unit:
            described["unit"] = self.unit
        if self.item:
            described["item"] = self.item._asdict()
        return described


def frozen_column(described: dict[str, Any], spelling: Spelling) -> Column:
    """The inverse of `describe`. Raises ValueError for a description that cannot be one."""
    name, categories = described["name"], list(described["categories"])
    pool, edges = described.get("pool"), described.get("edges")
    bin_codes, unit = list(described.get("bin_codes", [])), described.get("unit")
    item = Item(**described["item"]) if "item" in described else None
    if not (
        0 < len(categories) <= MOST_CATEGORIES
        and all(isinstance(text, str) for text in (name, *categories))
        and all(code in range(len(categories)) for code in (*bin_codes, pool or 0))
        and (edges is None or len(bin_codes) == len(edges) + 1)
        and unit in (None, "s", "ms", "us", "ns")
        and (
            not item or ({NO, YES} <= {*categories} and all(isinstance(t, str) and t for t in item))
        )
    ):
        raise ValueError(f"column {name!r} has impossible categories")
    edges = None if edges is None else [float(edge) for edge in edges]
    return Column(name, spelling, categories, True, False, pool, edges, bin_codes, unit, item)


def narrow(codes: Codes, columns: list[Column], wanted: list[Column]) -> Codes:
    """Of codes with these columns, the wanted ones, in that order."""
    if columns == wanted:
        return codes
    positions = {column: i for i, column in enumerate(columns)}
    return np.take(codes, np.array([positions[column] for column in wanted], np.intp), axis=1)
