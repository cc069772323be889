"""One pass over a table that keeps each column's values, and a sample of the rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int64s
from bkmodes_cli.data.reading.cells import Cells, Texts
from bkmodes_cli.data.reading.declared import Declared
from bkmodes_cli.data.reading.first_rows import prefers_comma
from bkmodes_cli.data.reading.parts import Block, Part, ReadContext
from bkmodes_cli.data.reading.places import while_reading
from bkmodes_cli.data.recoding.notations import with_first_notation
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.values.multi_select import are_codes_with_commas
from bkmodes_cli.data.values.numbers import (
    LARGEST,
    SPACES,
    NumberFormat,
    format_of,
    is_word,
)
from bkmodes_cli.data.values.spelling import MISSING, Spelling
from bkmodes_cli.randomness import Random

MAX_ROWS, MIN_ROWS, MAX_CELLS = 20_000, 64, 1 << 22  # of the sample
MAX_WORDS = 50  # in a column of numbers; with more it is text
MAX_JUDGED = 200  # a column's first values, in which a currency sign or sets are looked for
FEW_VALUES = 8
LONGEST_TEXT = 300
IN_NUMBERS = "0123456789+-.,eE" + SPACES


def _numbers(values: tuple[str, ...], comma_first: bool) -> Floats:
    are_sets = are_codes_with_commas(values[:MAX_JUDGED])
    written = NumberFormat() if are_sets else format_of(values, comma_first)
    numbers = np.array([*map(written.read, values)], np.float64)
    return np.where(np.abs(numbers) <= LARGEST, numbers, np.nan)  # 1.79e308 stands for missing


_few_numbers = lru_cache(maxsize=1 << 12)(_numbers)  # a wide table's columns are much alike


@dataclass(eq=False)
class SampledColumn:
    name: str
    values: list[str]  # all its values; if 256 or more, the sample's and any words among numbers
    codes: Any  # each sampled row's place among the values, in the table's order
    prefers_comma: bool = False  # where 1,234 could be read either way
    first: str = MISSING  # the value in the table's first row, if that could belong to the header
    label: str = ""  # the question, or the variable's label
    declared: Declared = field(default_factory=Declared)

    @cached_property
    def counts(self) -> Int64s:
        return np.bincount(self.codes, minlength=len(self.values))

    @cached_property
    def numbers(self) -> Floats:
        """Each value as a number, or NaN."""
        codes = tuple(self.labelled.get(value, value) for value in self.values)
        return (_few_numbers if len(codes) <= FEW_VALUES else _numbers)(codes, self.prefers_comma)

    @cached_property
    def labelled(self) -> dict[str, str]:
        """The code of each value that is a label."""
        return {label: code for code, label in self.declared.value_labels.items()}


def _odd_rows(cells: Cells, symbol: str | None) -> Int64s:
    """Find the cells that are neither empty nor, by their characters, numbers with this symbol."""

    def count(is_wanted: Any) -> Int64s:
        return np.diff(np.cumulative_sum(is_wanted, include_initial=True)[cells.ends])

    text, is_filled, is_foreign = cells.content, np.diff(cells.ends) > 0, np.ones(256, bool)
    is_foreign[[*(IN_NUMBERS + (symbol or "")).encode()]] = False
    is_digit = (text >= ord("0")) & (text <= ord("9"))
    is_dash = (text == ord("-")) & np.roll(is_digit, 1)  # as in 30-40
    is_dash[cells.ends[:-1][is_filled]] = False
    has_others = count(is_foreign[text] | is_dash) > 0
    return np.flatnonzero(has_others | (is_filled & (count(is_digit) == 0)))


class Sampler:
    """Keeps the rows whose number hashes below a limit, and halves it whenever they are too many.

    So the sample is spread over the whole table, and does not depend on how that is cut up.
    """

    def __init__(self, columns: list[Column], reading: ReadContext) -> None:
        self._columns, self._reading = columns, reading
        self._most = min(MAX_ROWS, max(MIN_ROWS, MAX_CELLS // max(1, len(columns))))
        self._limit, self.n_rows = 1 << 62, 0
        self._hashes: Int64s = np.empty(0, np.int64)
        self._codes: Codes = np.empty((0, len(columns)), np.uint8)
        self._texts: dict[int, Any] = {}  # of the columns that have overflowed, by place
        self._words: dict[int, set[str]] = {}  # their values that are no numbers, in any row
        self._symbols: dict[int, str | None] = {}  # such as $, which their numbers have

    def _choose_rows(self, n_rows: int) -> Int64s:
        """Choose among the next rows, and thin out the earlier ones to make room."""
        numbers = np.arange(self.n_rows, self.n_rows + n_rows)
        new = (Random("codebook").words_at(numbers) >> np.uint64(2)).astype(np.int64)
        while (self._hashes < self._limit).sum() + (new < self._limit).sum() > self._most:
            self._limit //= 2
        if not (stays := self._hashes < self._limit).all():
            self._hashes, self._codes = self._hashes[stays], self._codes[stays]
            self._texts = {place: texts[stays] for place, texts in self._texts.items()}
        rows = np.flatnonzero(new < self._limit)
        self._hashes = np.concatenate([self._hashes, new[rows]])
        return rows

    def _add_texts(self, place: int, block: Block, rows: Int64s) -> None:
        column, pool = self._columns[place], self._reading.pool
        if place not in self._texts:
            self._symbols[place] = format_of(column.categories[:MAX_JUDGED]).symbol
            self._texts[place] = np.array(column.categories, object)[self._codes[:, place]]
            self._words[place] = {*filter(is_word, column.categories)}
        cells = block.cells(column.name, pool)
        texts = column.spelling.clean_all(cells.take(rows, pool).strings())
        new = np.array([text[:LONGEST_TEXT] for text in texts], object)
        self._texts[place] = np.concatenate([self._texts[place], new])
        if len(self._words[place]) <= MAX_WORDS:  # a rare word must not surprise the recoding
            odd_rows = _odd_rows(cells, self._symbols[place])
            odd = cells.take(odd_rows, pool).texts(pool, most=4 * MAX_WORDS)
            self._words[place].update(column.spelling.clean_all(odd.values))

    def _add(self, block: Block, places: dict[Column, int]) -> None:
        rows = self._choose_rows(len(block.codes))
        for place, column in enumerate(self._columns):
            if column.overflowed:
                self._add_texts(place, block, rows)
        codes = np.zeros((len(rows), len(self._columns)), np.uint8)
        codes[:, [places[column] for column in block.columns]] = block.codes[rows]
        self._codes = np.concatenate([self._codes, codes])
        self.n_rows += len(block.codes)

    def read(self, part: Part) -> None:
        """Take in a part. Of one that lacks a column, the recoding will complain."""
        places = {column: place for place, column in enumerate(self._columns)}
        if {column.name for column in self._columns} <= {*part.names}:
            with while_reading(part, self.n_rows):
                for block in part.blocks(self._columns):
                    self._add(block, places)
                    self._reading.report(block, self.n_rows)

    def sampled(self, comma_first: bool) -> list[SampledColumn]:
        columns = []
        for place, (column, codes) in enumerate(zip(self._columns, self._codes.T, strict=True)):
            values, first = column.categories, next(iter(column.categories), MISSING)
            if place in self._texts:
                values, codes = Texts.of(self._texts[place].tolist())
                words = self._words[place] if len(self._words[place]) <= MAX_WORDS else set()
                values = [*values, *sorted(words - {*values, MISSING})]
            columns.append(SampledColumn(column.name, values, codes, comma_first, first))
        return columns


def sample_columns(
    parts: Iterable[Part], names: list[str], spelling: Spelling, reading: ReadContext
) -> list[SampledColumn]:
    """Read the named columns of all parts, in memory that does not grow with the rows."""
    sampler, first = Sampler([Column(name, spelling) for name in names], reading), None
    for part in parts if names else ():
        first = first or part
        sampler.read(with_first_notation(part, first, names))
    return sampler.sampled(bool(first and prefers_comma(first.form)))
