"""--split and --baskets: from a column of sets to a yes/no column for each item."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.reading.cells import Texts
from bkmodes_cli.reading.parts import ITEM_MARK, Block, Part, ReadContext, Wrapper, no_cells
from bkmodes_cli.store.columns import NO, YES, Column, Item, Spelling
from bkmodes_cli.store.selection import GROUP_SEPARATOR, unique_names

from .codes_file import DeferredCodes
from .multi_select import SEPARATORS
from .weights import weighed

BLOCK_CELLS = 1 << 23
ANY_SEPARATOR = re.compile(f"[{ITEM_MARK}{''.join(SEPARATORS)}]")
BRACKET = re.compile(r"[()]")
MOST_JUDGED = 1 << 16  # different cells, from the top of a column
Blocks = Callable[[], Iterator[Texts]]  # a column's cells, as often as they are asked for


class Pieces(NamedTuple):
    """Of some cells: cell `cells[i]` has the item `texts[numbers[i]]`, as it is written."""

    texts: list[str]
    numbers: Any
    cells: Any


def _mark_outer_commas(cell: str) -> str:
    """Mark the commas between items, which are not those in `Social media (Facebook, TikTok)`.

    A bracket without a partner, as in `a) Email, b) Phone`, is an ordinary character.
    """
    opened: list[int] = []
    pairs: list[tuple[int, int]] = []  # the outermost
    for bracket in BRACKET.finditer(cell):
        if bracket[0] == "(":
            opened.append(bracket.start())
        elif opened:
            start = opened.pop()
            while pairs and pairs[-1][0] > start:
                pairs.pop()
            pairs.append((start, bracket.end()))
    pieces, done = list[str](), 0
    for start, stop in [*pairs, (len(cell), len(cell))]:
        pieces += cell[done:start].replace(",", ITEM_MARK), cell[start:stop]
        done = stop
    return "".join(pieces)


def _marked(cell: str, separator: str) -> str:
    """Put ITEM_MARK between a cell's items. One that was a list has it already."""
    if cell.startswith(ITEM_MARK):
        return cell
    return _mark_outer_commas(cell) if separator == "," else cell.replace(separator, ITEM_MARK)


def _pieces(values: list[str], separator: str) -> Pieces:
    joined = "".join(values)
    if separator != ITEM_MARK and (ITEM_MARK in joined or (separator == "," and "(" in joined)):
        values, separator = [_marked(value, separator) for value in values], ITEM_MARK
    lists = pc.split_pattern(pa.array(values, pa.large_string()), separator)
    encoded = lists.flatten().dictionary_encode()
    numbers, cells = encoded.indices.to_numpy(), pc.list_parent_indices(lists).to_numpy()
    return Pieces(encoded.dictionary.to_pylist(), numbers, cells)


def first_cells(blocks: Iterable[Texts], is_wanted: Callable[[str], Any] = bool) -> list[str]:
    """List a column's first different cells of some kind, wherever its blocks end."""
    cells: dict[str, None] = {}
    for values, _ in blocks:
        cells |= dict.fromkeys(filter(is_wanted, values))
        if len(cells) >= MOST_JUDGED:
            break
    return list(cells)[:MOST_JUDGED]


def choose_separator(blocks: Iterable[Texts]) -> str | None:
    """Choose the first that is in a tenth as many different cells as any other."""
    cells = first_cells(blocks, ANY_SEPARATOR.search)
    if any(cell.startswith(ITEM_MARK) for cell in cells):
        return ITEM_MARK
    counts = {separator: sum(separator in cell for cell in cells) for separator in SEPARATORS}
    return next((s for s, n in counts.items() if n and 10 * n >= max(counts.values())), None)


def weigh_items(
    blocks: Iterable[Texts], separator: str, spelling: Spelling, weights: Int64s
) -> dict[str, int]:
    """The weight of the rows that have each item, which is spelled as it was first seen."""
    spellings: dict[str, str] = {}
    totals: dict[str, int] = {}
    for values, own_weights in weighed(blocks, weights):
        texts, numbers, cells = _pieces(values, separator)
        items = [spellings.setdefault(spelling.key(v), v) for v in map(spelling.clean, texts)]
        places = {item: place for place, item in enumerate(dict.fromkeys(items))}
        numbers = np.array([places[item] for item in items], np.int64)[numbers]
        pairs = np.sort(cells * len(places) + numbers)
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]  # an item may stand twice in a cell
        cells, numbers = np.divmod(pairs, max(1, len(places)))
        sums = np.bincount(numbers, own_weights[cells], len(places)).astype(np.int64).tolist()
        for item, weight in zip(places, sums, strict=True):
            totals[item] = totals.get(item, 0) + weight
    totals.pop("", None)
    return totals


def joined_pieces(values: list[str]) -> str | None:
    """Two items that only ever stand side by side in these cells: maybe one, cut at its comma."""
    sets = [[item.strip() for item in _marked(value, ",").split(ITEM_MARK)] for value in values]
    counts = Counter(item for items in sets for item in items)
    pairs = Counter(pair for items in sets for pair in itertools.pairwise(items))
    joined = (f"{a}, {b}" for (a, b), n in pairs.items() if 3 <= n == counts[a] == counts[b])
    return next(joined, None)


def commonest(totals: dict[str, int], n: int) -> list[str]:
    """In the order of their names, which also settles ties: that within a cell cannot matter."""
    return sorted(sorted(totals, key=lambda item: (-totals[item], item))[:n])


class ItemCoder:
    """Codes one column of sets, for the columns of some of its items."""

    def __init__(self, columns: list[Column]) -> None:
        items = [column.item for column in columns if column.item]
        self.columns, self.source, self._separator = columns, items[0].source, items[0].separator
        self._spelling = columns[0].spelling
        self._places = {self._spelling.key(item.value): i for i, item in enumerate(items)}
        self._no = np.array([column.categories.index(NO) for column in columns], np.uint8)
        self._yes = np.array([column.categories.index(YES) for column in columns], np.uint8)
        self.n_known = self.n_unknown = 0  # mentions of items that have a column, and of others

    def _n_known(self, marked: str) -> int:
        items = map(self._spelling.clean, marked.split(ITEM_MARK))
        return sum(self._spelling.key(item) in self._places for item in items)

    def _as_list(self, cell: str) -> str:
        """Mark a text's items at the separator that gives the most known ones, unless it is one."""
        if cell.startswith(ITEM_MARK) or self._n_known(cell):
            return cell
        return max(
            (_marked(cell, s) for s in SEPARATORS if s in cell), key=self._n_known, default=cell
        )

    def code(self, texts: Texts) -> Codes:
        values = texts.values
        if self._separator == ITEM_MARK:  # the fit had lists, and these may be text
            values = [*map(self._as_list, values)]
        pieces, spelling = _pieces(values, self._separator), self._spelling
        keys = [spelling.key(spelling.clean(text)) for text in pieces.texts]
        places = np.array([self._places.get(key, -1 if key else -2) for key in keys], np.int64)
        places = places[pieces.numbers]
        n_rows = np.bincount(texts.indices, minlength=len(texts.values))[pieces.cells]
        self.n_known += int(n_rows[is_known := places >= 0].sum())
        self.n_unknown += int(n_rows[places == -1].sum())
        by_value = np.tile(self._no, (len(texts.values), 1))
        by_value[pieces.cells[is_known], places[is_known]] = self._yes[places[is_known]]
        return by_value[texts.indices]

    def blocks(self, blocks: Iterable[Texts]) -> Iterator[Codes]:
        size = BLOCK_CELLS // len(self.columns) + 1
        for texts in blocks:
            for start in range(0, len(texts.indices), size):
                yield self.code(texts.of_rows(slice(start, start + size)))


def item_columns(items: dict[str, Item], spelling: Spelling, blocks: Blocks) -> list[Column]:
    """`items` are by their columns' names. Rule 1: what the first row has is a column's code 0."""
    columns = [Column(name, spelling, [NO, YES], True, item=item) for name, item in items.items()]
    first_row = next(texts for texts in blocks() if len(texts.indices)).of_rows(slice(1))
    return [
        Column(column.name, spelling, [YES, NO], True, item=column.item) if has else column
        for column, has in zip(columns, ItemCoder(columns).code(first_row)[0], strict=True)
    ]


@dataclass
class SetEncoder:
    part: Part
    max_items: int
    fewest_rows: int  # that an item needs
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
        are_baskets = are_baskets or source == self.part.form.get("item")
        prefix = "" if are_baskets else source + GROUP_SEPARATOR
        self._taken = unique_names([*self._taken, *(prefix + value for value in values)])
        return self._taken[-len(values) :]

    def encode(
        self, column: Column, separator: str | None, blocks: Blocks, weights: Int64s
    ) -> DeferredCodes:
        name, separator = column.name, separator or self._separator(column.name, blocks)
        if not (totals := weigh_items(blocks(), separator, column.spelling, weights)):
            raise InputError(f"Column {name} of {self.part.source} has no items. Leave it out.")
        if self.fewest_rows > 1:
            n_rows = weigh_items(blocks(), separator, column.spelling, NO_INT64S)
            common = {item: totals[item] for item in totals if n_rows[item] >= self.fewest_rows}
            if 0 < len(common) < len(totals):
                n_rare, totals = len(totals) - len(common), common
                self.reading.progress.say(f"In {name}, {n_rare:,} item(s) of one row are left out.")
        values = commonest(totals, self.max_items)
        at = "" if separator == ITEM_MARK else f" at {separator!r}"
        self.reading.progress.say(
            f"Column {name} is split{at} into {len(values):,} yes/no column(s)."
        )
        if separator == "," and (joined := joined_pieces(first_cells(blocks()))):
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


def item_coders(columns: list[Column]) -> list[ItemCoder]:
    by_source: dict[str, list[Column]] = {}
    for column in columns:
        if column.item:
            by_source.setdefault(column.item.source, []).append(column)
    return [*map(ItemCoder, by_source.values())]


def _in_pieces(block: Block, size: int) -> Iterator[Block]:
    """A short line of text can be a long row of items."""
    n_rows, whole = len(block.codes), functools.cache(block.texts)
    for start in range(0, max(1, n_rows), size):
        stop = start + size if start + size < n_rows else n_rows + 1  # and what is skipped after

        def texts(name: str, rows: slice = slice(start, stop)) -> Texts:
            return whole(name).of_rows(rows)

        skipped = [
            skip._replace(rows_before=skip.rows_before - start)
            for skip in block.skipped
            if start <= skip.rows_before < stop
        ]
        yield block._replace(
            codes=block.codes[start:stop], texts=texts, skipped=skipped, ready_cells=no_cells
        )


class WithItems(Wrapper):
    def __init__(self, inner: Part, coders: list[ItemCoder]) -> None:
        self._coders, self._own = coders, [column for coder in coders for column in coder.columns]
        super().__init__(inner, [column.name for column in self._own])
        self.positions = inner.positions

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        own = set(self._own)
        others = [column for column in columns if column not in own]
        for whole in self._inner.blocks(others, [*also, *(coder.source for coder in self._coders)]):
            for block in _in_pieces(whole, BLOCK_CELLS // len(own) + 1):
                items = (coder.code(block.texts(coder.source)) for coder in self._coders)
                codes = np.column_stack([block.codes, *items])
                yield block._replace(codes=codes, columns=block.columns + self._own)
