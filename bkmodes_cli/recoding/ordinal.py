"""--ordinal: a column's categories, in their order."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import replace

from bkmodes_cli.arrays import MOST_CATEGORIES
from bkmodes_cli.errors import BadValue, InputError
from bkmodes_cli.store.columns import MISSING, Column

MOST_LEVELS = MOST_CATEGORIES - 1  # missing is one more

Orders = dict[str, list[str]]  # each column's levels; none if its numbers order themselves


def parse_orders(items: Sequence[str], select: Callable[[str, list[str]], list[str]]) -> Orders:
    orders: Orders = {}
    for item in items:
        columns, _, text = item.partition("=")
        levels = [level.strip() for level in next(csv.reader([text], skipinitialspace=True), [])]
        if "=" in item and (
            len({*levels} - {""}) < max(2, len(levels)) or len(levels) > MOST_LEVELS
        ):
            raise InputError(
                f"--ordinal {item} needs 2 to {MOST_LEVELS} different values, lowest first, as in "
                "--ordinal size=S,M,L. Put one that has a comma in double quotes."
            )
        orders |= dict.fromkeys(select("--ordinal", [columns]), levels)
    return orders


def too_many_levels(name: str) -> InputError:
    return InputError(
        f"Column {name} has over {MOST_LEVELS} values, too many for --ordinal. Add --bin {name}:10."
    )


def outside_the_order(column: Column, value: str, row: int) -> InputError:
    is_given = not column.by_number and column.edges is None
    remedy = (
        "Add it to the order"
        if is_given
        else f"Give the order: --ordinal {column.name}=LOW,...,HIGH"
    )
    return BadValue(
        f"Column {column.name} is ordinal, but has {value[:40]!r} in row {row}, which is not "
        f"{'in its order' if is_given else 'a number'}. {remedy}; or if it means missing, add "
        f"--na {value[:40]!r}.",
        row=row,
    )


def _numbered_levels(column: Column) -> list[str]:
    """A point of a scale that nobody chose is still a step."""
    spelled: dict[float, str] = {}
    for value in column.categories:
        if (number := column.number_of(value)) is not None:
            spelled.setdefault(number, value)
    low, high = min(spelled, default=0), max(spelled, default=0)
    if all(map(float.is_integer, spelled)) and high - low < min(2 * len(spelled), MOST_LEVELS):
        spelled = {n: spelled.get(n, str(n)) for n in range(int(low), int(high) + 1)}
    return [spelled[number] for number in sorted(spelled)] or ["0"]


def given_levels(column: Column, given: Sequence[str]) -> list[str]:
    """Without any that --na makes missing."""
    return [level for level in map(column.spelling.clean, given) if level != MISSING]


def ordered(column: Column, given: list[str]) -> Column:
    """Its `code_of` then gives a value's level, and UNSEEN for one that has none."""
    if column.edges is not None:
        levels = [column.categories[code] for code in column.bin_codes]
        column = replace(column, bin_codes=list(range(len(levels))))
    else:
        levels = given_levels(column, given) or _numbered_levels(column)
        column = replace(column, by_number=not given)
    if len(levels) > MOST_LEVELS:
        raise too_many_levels(column.name)
    if len({*map(column.spelling.key, levels)} - {MISSING}) < len(levels):
        raise InputError(
            f"--fold-case merges values in the order of {column.name}. Give each of them once."
        )
    return replace(column, categories=[*levels, MISSING], n_levels=len(levels), frozen=True)
