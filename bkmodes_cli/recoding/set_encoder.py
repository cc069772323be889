"""Deciding, once all rows are read, which items of a set get columns, and saying so."""

from dataclasses import dataclass

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.reading.parts import ITEM_MARK, Part, ReadContext
from bkmodes_cli.store.columns import Column, Item
from bkmodes_cli.store.selection import GROUP_SEPARATOR, unique_names

from .codes_file import DeferredCodes
from .multi_select import SEPARATORS
from .sets import (
    Blocks,
    ItemCoder,
    choose_separator,
    commonest,
    item_columns,
    joined_pieces,
    weigh_items,
)


@dataclass
class SetEncoder:
    part: Part
    max_items: int
    reading: ReadContext

    def __post_init__(self) -> None:
        self._taken = list(self.part.names)

    def _separator(self, name: str, blocks: Blocks) -> str:
        if separator := choose_separator(blocks()):
            return separator
        self.reading.warn(
            Message(
                f"No cell of column {name} has a semicolon, pipe, line break or comma, so each is ",
                *("one item. Name another separator as in ", Option("split", {name: "/"}), "."),
            )
        )
        return SEPARATORS[0]

    def _names(self, source: str, values: list[str]) -> list[str]:
        are_baskets = self.part.form.get("baskets") and source == self.part.names[-1]
        prefix = "" if are_baskets else source + GROUP_SEPARATOR
        self._taken = unique_names([*self._taken, *(prefix + value for value in values)])
        return self._taken[-len(values) :]

    def encode(
        self, column: Column, separator: str | None, blocks: Blocks, weights: Int64s
    ) -> DeferredCodes:
        name, separator = column.name, separator or self._separator(column.name, blocks)
        if not (totals := weigh_items(blocks(), separator, column.spelling, weights)):
            raise InputError(f"Column {name} of {self.part.source} has no items. Leave it out.")
        values = commonest(totals, self.max_items)
        at = "" if separator == ITEM_MARK else f" at {separator!r}"
        self.reading.progress.say(
            f"Column {name} is split{at} into {len(values):,} yes/no column(s)."
        )
        if separator == "," and (joined := joined_pieces(next(blocks()).values)):
            self.reading.warn(
                Message(
                    f"In column {name}, {joined[:60]!r} may be one answer, but counts as two. ",
                    *("If so, name one of its pieces with ", Option("na"), "."),
                )
            )
        if len(values) < len(totals):
            share = 1 - sum(totals[value] for value in values) / max(1, sum(totals.values()))
            self.reading.warn(
                Message(
                    f"Column {name} has {len(totals):,} items. Only the {len(values):,} commonest "
                    f"are used, which leaves out {share:.1%} of all mentions. Raise ",
                    *(Option("max-items"), " for more."),
                )
            )
        items = (Item(name, separator, value) for value in values)
        by_name = dict(zip(self._names(name, values), items, strict=True))
        columns = item_columns(by_name, column.spelling, blocks)
        return DeferredCodes(columns, ItemCoder(columns).blocks(blocks()))
