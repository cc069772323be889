"""--bin auto: telling measurements from codes and ids. docs/input.md states the rule."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, n_blocks
from bkmodes_cli.rows.resources import Team
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.selection import listing

from .advice import ABSENT
from .bins import Distribution, Tally, bin_codes, binned_column, distribution, to_numbers

N_BINS = 5
FEWEST_VALUES = 21  # a scale from 0 to 19 is no measurement yet
CODE_NAME = re.compile(r"(^|[\W_])(?i:id|key|code|zip|zipcode|postcode)$|[a-z](ID|Id|Code)$")
LEADING_ZERO = re.compile(r"0\d")
MOST_ROUGHNESS = 0.15
BLOCK_CELLS = 1 << 22


def may_be_measured(column: Column) -> bool:
    """From its name and its categories so far."""
    if (
        len(column.categories) < FEWEST_VALUES
        or column.edges is not None
        or column.pool is not None
    ):
        return False
    numbers = to_numbers(column.categories, column.spelling)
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


def is_measured(found: Distribution) -> bool:
    numbers, counts = found.numbers, found.counts
    if len(numbers) < FEWEST_VALUES or not all(word.casefold() in ABSENT for word in found.words):
        return False
    if (numbers != np.floor(numbers)).any():
        return True
    density = len(numbers) / (float(numbers[-1]) - float(numbers[0]) + 1)
    if len(numbers) >= 0.9 * counts.sum():  # an id, if nearly consecutive or long
        return density < 0.5 and abs(numbers[len(numbers) // 2]) < 1e6
    is_numbering = numbers[0] in (0, 1) and density >= 0.9
    return not is_numbering or _rises_and_falls(counts)


class Binned(NamedTuple):
    column: Column
    new_codes: Codes  # by old code


def _blocks(codes: Codes) -> Iterable[slice]:
    size = n_blocks(BLOCK_CELLS, codes.shape[1])
    return (slice(start, start + size) for start in range(0, len(codes), size))


def bin_coded_columns(
    columns: dict[int, Column], codes: Codes, exempt: Collection[str], team: Team
) -> dict[int, Binned]:
    """The measurements among columns that are coded already, by position in this member's codes."""
    places = [
        c for c, column in columns.items() if column.name not in exempt and may_be_measured(column)
    ]
    counts = np.zeros((len(places), 256), np.int64)
    for block in _blocks(codes) if places else ():
        for own, c in zip(counts, places, strict=True):
            own += np.bincount(codes[block, c], minlength=256)
    binned = {}
    for own, c in zip(team.sum(counts), places, strict=True):
        name, spelling, values = columns[c].name, columns[c].spelling, columns[c].categories
        tallies = [Tally(values, to_numbers(values, spelling), own[: len(values)])]
        if is_measured(found := distribution(tallies, spelling)):
            column = binned_column(name, spelling, N_BINS, found, tallies)
            binned[c] = Binned(column, bin_codes(column, values))
    return binned


def recode_binned(codes: Codes, binned: dict[int, Binned], out: Codes) -> None:
    """`out` may be `codes`."""
    for block in _blocks(codes):
        own = codes[block].copy()
        for c, each in binned.items():
            own[:, c] = each.new_codes.take(own[:, c], mode="clip")
        out[block] = own


def binned_message(names: list[str]) -> str:
    return (
        f"Column(s) {listing(names, 12)} look like measurements, and are cut into up to {N_BINS} "
        "bins. --categorical COLUMN keeps a column's values; --bin COLUMN:N sets its bins."
    )
