"""--bin: a numeric column as quantile bins."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import Texts
from bkmodes_cli.store.columns import MISSING, Column, Spelling, to_number

ONLY_NUMBERS = re.compile(r"[0-9eE+\-. ]*")


class Tally(NamedTuple):
    """A block's distinct values, in order of first appearance."""

    values: list[str]
    numbers: Floats  # NaN for a value that is none
    counts: Int64s

    def words(self, spelling: Spelling) -> dict[int, str]:
        """The values that are no numbers, by position. Missing is one of them."""
        places = np.flatnonzero(np.isnan(self.numbers)).tolist()
        return {i: spelling.clean(self.values[i]) for i in places}


def to_numbers(values: list[str], spelling: Spelling) -> Floats:
    """NaN for a value that is none."""
    if not spelling.na and ONLY_NUMBERS.fullmatch("".join(values)):
        with contextlib.suppress(ValueError):  # the quick way, for a block of plain numbers
            numbers = np.array([value or "nan" for value in values], np.float64)
            return np.where(np.isinf(numbers), np.nan, numbers)
    return np.array([to_number(spelling.clean(value)) for value in values], np.float64)


def tally(texts: Texts, spelling: Spelling) -> Tally:
    counts = np.bincount(texts.indices, minlength=len(texts.values))
    return Tally(texts.values, to_numbers(texts.values, spelling), counts)


def strict_tallies(name: str, spelling: Spelling, blocks: Iterable[Texts]) -> Iterator[Tally]:
    """Of a column that --bin names, in which text is an error."""
    n_rows = 0
    for block in blocks:
        own = tally(block, spelling)
        for i, value in own.words(spelling).items():
            if value != MISSING:
                raise InputError(
                    f"--bin needs numbers, but column {name} has {value[:40]!r} in row "
                    f"{n_rows + 1 + int(np.argmax(block.indices == i))}. If that means missing, "
                    f"add --na {value[:40]!r}; else write plain numbers with a decimal point."
                )
        n_rows += len(block.indices)
        yield own


class Distribution(NamedTuple):
    numbers: Floats  # distinct, and sorted
    counts: Int64s
    words: set[str]  # the other values' keys


def _merged(values: list[Any], counts: list[Any]) -> tuple[Any, Any]:
    unique, inverse = np.unique(np.concatenate(values), return_inverse=True)
    return unique, np.bincount(inverse, np.concatenate(counts), len(unique)).astype(np.int64)


def quantile_edges(values: Any, counts: Any, n_bins: int) -> list[float]:
    """The first value of each bin but the lowest, from sorted distinct values.

    Equal values stay together. Each bin takes as nearly as it can an even share of the rows that
    are left, so one very common value costs no bins.
    """
    before = np.cumulative_sum(counts, include_initial=True)
    edges, start = [], 0
    for bins_left in range(n_bins, 1, -1):
        if start >= len(values) - 1:
            break
        # Both sides are times bins_left, to stay in integers.
        target = before[start] * bins_left + before[-1] - before[start]
        end = int(np.searchsorted(before, -(-target // bins_left)))
        end -= bool(target - before[end - 1] * bins_left <= before[end] * bins_left - target)
        start = max(start + 1, min(end, len(values) - bins_left + 1))
        edges.append(float(values[start]))
    return edges


def _shown(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


def bin_names(edges: list[float]) -> list[str]:
    shown = [_shown(edge) for edge in edges]
    if not shown:
        return ["any number"]
    middle = [f"{low} to <{high}" for low, high in itertools.pairwise(shown)]
    return [f"<{shown[0]}", *middle, f">={shown[-1]}"]


def distribution(tallies: Iterable[Tally], spelling: Spelling) -> Distribution:
    numbers, counts, words = [np.empty(0)], [np.empty(0)], set[str]()
    for block in tallies:
        present = ~np.isnan(block.numbers)
        numbers.append(block.numbers[present])
        counts.append(block.counts[present].astype(float))
        words.update(map(spelling.key, block.words(spelling).values()))
        if sum(map(len, numbers)) > 2 * len(numbers[0]) + 1_000_000:
            numbers, counts = ([array] for array in _merged(numbers, counts))
    return Distribution(*_merged(numbers, counts), words)


def binned_column(
    name: str, spelling: Spelling, n_bins: int, found: Distribution, tallies: Iterable[Tally]
) -> Column:
    """A value that is no number, such as missing, stays a category of its own."""
    edges = quantile_edges(found.numbers, found.counts, n_bins)
    names = bin_names(edges)

    # Rule 1: the categories are coded in the order in which they first appear.
    order: dict[str, str] = {}
    n_expected = len(names) * bool(len(found.numbers)) + len(found.words)
    for block in tallies:
        own = np.array(names, object)[np.searchsorted(edges, block.numbers, "right")]
        for i, word in block.words(spelling).items():
            own[i] = word
        for category in dict.fromkeys(own.tolist()):
            order.setdefault(spelling.key(category), category)
        if len(order) == n_expected:
            break
    categories = list(dict.fromkeys([*order.values(), *names]))
    bin_codes = [categories.index(bin_name) for bin_name in names]
    return Column(name, spelling, categories, True, edges=edges, bin_codes=bin_codes)


def bin_codes(column: Column, values: list[str]) -> Codes:
    """`column.code_of` for many values at once."""
    numbers = to_numbers(values, column.spelling)
    codes = np.array(column.bin_codes, np.uint8)[
        np.searchsorted(column.edges or [], numbers, "right")
    ]
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        codes[i] = column.code_of(values[i])
    return codes
