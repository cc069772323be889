"""Telling measurements from codes and ids. docs/input.md states the rule."""

import re
from dataclasses import replace

import numpy as np

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.numbers import notation_of
from bkmodes_cli.store.selection import listing

from .advice import ABSENT
from .bins import Contents, Tally, contents, to_numbers

N_BINS = 5
FEWEST_VALUES = 21  # a scale from 0 to 19 is no measurement yet
CODE_NAME = re.compile(r"(^|[\W_])(?i:id|key|code|zip|zipcode|postcode)$|[a-z](ID|Id|Code)$")
LEADING_ZERO = re.compile(r"0\d")
MOST_ROUGHNESS = 0.15
LONGEST_SCALE = 100_000  # a numbering of more is no age


def with_notation(column: Column, prefers_comma: bool = False) -> Column:
    """That of its categories."""
    return replace(column, notation=notation_of([column.categories], prefers_comma))


def may_be_measured(column: Column) -> bool:
    """From its name and its categories so far."""
    is_plain = column.edges is None and column.pool is None and not column.n_levels
    if len(column.categories) < FEWEST_VALUES or not is_plain:
        return False
    numbers = to_numbers(column.categories, with_notation(column))
    words = (column.categories[i].casefold() for i in np.flatnonzero(np.isnan(numbers)).tolist())
    return (
        all(word in ABSENT for word in words)
        and not CODE_NAME.search(column.name)
        and not any(map(LEADING_ZERO.match, column.categories))
    )


def _rises_and_falls(counts: Int64s) -> bool:
    """Neighbouring ages are about equally common, and neighbouring codes are not."""
    roughness = np.abs(np.diff(counts)).sum() / (counts[1:] + counts[:-1]).sum()
    is_flat, is_ranked = counts.max() < 3 * counts.min(), counts.argmax() == 0
    return roughness < MOST_ROUGHNESS and not is_flat and not is_ranked


def is_measured(held: Contents) -> bool:
    numbers, before, are_whole = held.found
    if len(numbers) < FEWEST_VALUES or not all(word.casefold() in ABSENT for word in held.words):
        return False
    if not are_whole:
        return True
    density = len(numbers) / (float(numbers[-1]) - float(numbers[0]) + 1)
    if len(numbers) >= 0.9 * before[-1]:  # an id, if nearly consecutive or long
        return density < 0.5 and abs(numbers[len(numbers) // 2]) < 1e6
    if numbers[0] in (0, 1) and density >= 0.9:  # a numbering
        return len(numbers) < LONGEST_SCALE and _rises_and_falls(np.diff(before))
    return True


def tally_of(column: Column, counts: Int64s) -> Tally:
    """Of a column that is coded already, from the number of rows with each code."""
    values = column.categories
    return Tally(values, to_numbers(values, column), counts[: len(values)])


def looks_measured(column: Column, counts: Int64s) -> bool:
    if not may_be_measured(column):
        return False
    return is_measured(contents([tally_of(with_notation(column), counts)], column.spelling))


def measurements_message(columns: list[Column]) -> str:
    """Of those that were found, and binned or made numeric."""
    names = listing([column.name for column in columns], 12)
    if columns[0].is_numeric:
        fate, choice = "taken as numbers", "--numeric LIST names them all"
    else:
        fate, choice = f"cut into up to {N_BINS} bins", "--bin COLUMN:N sets its bins"
    return (
        f"Column(s) {names} look like measurements, and are {fate}. "
        f"--categorical COLUMN keeps a column's values; {choice}."
    )
