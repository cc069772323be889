"""Making columns that are coded already binned, numeric or ordinal. Only their codes change."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Floats, Int64s, n_blocks
from bkmodes_cli.rows.communicator import Communicator
from bkmodes_cli.store.columns import MISSING, Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.numbers import LARGEST

from .bins import bin_codes, binned_column, contents, not_a_number
from .measurements import N_BINS, is_measured, may_be_measured, tally_of, with_notation
from .options import BINS, NUMBERS
from .ordinal import Orders, ordered, outside_the_order

BLOCK_CELLS = 1 << 22


class Wishes(NamedTuple):
    measurements: str | None  # what becomes of those that are found: BINS or NUMBERS
    categorical: Collection[str]  # never taken for such
    numeric: Collection[str]
    orders: Orders
    prefers_comma: bool  # where 1,234 could be read either way


class Recast(NamedTuple):
    column: Column
    new_codes: Codes  # by old code, like the next
    numbers: Floats | None = None


def row_blocks(codes: Codes) -> Iterator[slice]:
    size = n_blocks(BLOCK_CELLS, codes.shape[1])
    return (slice(start, start + size) for start in range(0, len(codes), size))


@dataclass
class Recaster:
    """`codes` are this rank's rows. Every rank makes the same calls."""

    codes: Codes
    wishes: Wishes
    comm: Communicator

    def _first_row(self, place: int, code: int) -> int:
        sizes = self.comm.gather(np.array([len(self.codes)], np.int64))
        own = np.flatnonzero(self.codes[:, place] == code)[:1] + sizes[: self.comm.rank].sum()
        return int(self.comm.gather(own)[0]) + 1

    def _counts(self, places: list[int]) -> Int64s:
        counts = np.zeros((len(places), 256), np.int64)
        for block in row_blocks(self.codes) if places else ():
            for own, place in zip(counts, places, strict=True):
                own += np.bincount(self.codes[block, place], minlength=256)
        return self.comm.sum(counts)

    def _ordinal(self, place: int, column: Column) -> Recast:
        old = (
            column if column.edges is not None else with_notation(column, self.wishes.prefers_comma)
        )
        new = ordered(old, self.wishes.orders[column.name])
        codes = [new.code_of(value) for value in column.categories]
        if UNSEEN in codes:
            code = codes.index(UNSEEN)
            raise outside_the_order(new, column.categories[code], self._first_row(place, code))
        return Recast(new, np.array(codes, np.uint8))

    def _measured(self, place: int, column: Column, counts: Int64s) -> Recast | None:
        column = with_notation(column, self.wishes.prefers_comma)
        tally, is_named = tally_of(column, counts), column.name in self.wishes.numeric
        held = contents([tally], column.spelling)
        if not (is_named or is_measured(held)):
            return None
        is_numeric = is_named or self.wishes.measurements == NUMBERS
        for code, value in enumerate(column.categories) if is_numeric else ():
            is_text = is_named and value != MISSING and np.isnan(tally.numbers[code])
            if is_text or abs(tally.numbers[code]) > LARGEST:
                raise not_a_number("--numeric", column.name, value, self._first_row(place, code))
        new = replace(binned_column(column, N_BINS, held, [tally]), is_numeric=is_numeric)
        return Recast(new, bin_codes(new, column.categories), tally.numbers if is_numeric else None)

    def _may_be_measured(self, column: Column) -> bool:
        wishes = self.wishes
        if column.name in wishes.numeric:
            return not column.is_numeric
        is_free = column.name not in wishes.categorical and column.name not in wishes.orders
        return bool(wishes.measurements) and is_free and may_be_measured(column)

    def recast(self, columns: dict[int, Column]) -> dict[int, Recast]:
        """Those that change, by their places in the codes."""
        changed = {
            place: self._ordinal(place, column)
            for place, column in columns.items()
            if column.name in self.wishes.orders and not column.n_levels
        }
        places = [place for place, column in columns.items() if self._may_be_measured(column)]
        for place, counts in zip(places, self._counts(places), strict=True):
            if found := self._measured(place, columns[place], counts):
                changed[place] = found
        return changed


def apply_recasts(codes: Codes, changed: dict[int, Recast], out: Codes) -> None:
    """`out` may be `codes`, or wider."""
    for block in row_blocks(codes):
        own = codes[block].copy()
        for place, each in changed.items():
            own[:, place] = each.new_codes.take(own[:, place], mode="clip")
        out[block, : codes.shape[1]] = own


def unbinned_measurements(store: Store) -> list[str]:
    """Judged by the first rows, to keep it quick."""
    exempt = store.meta["reading"].get("categorical", ())
    wishes = Wishes(BINS, exempt, (), {}, False)
    recaster = Recaster(store.codes[next(row_blocks(store.codes))], wishes, Communicator())
    return [each.column.name for each in recaster.recast(dict(enumerate(store.columns))).values()]
