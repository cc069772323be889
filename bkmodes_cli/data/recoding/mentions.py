"""Cutting cells with several answers into their items, and counting those."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import Int32s, Int64s
from bkmodes_cli.data.reading.cells import Cells, Texts
from bkmodes_cli.data.values.multi_select import ITEM_MARK, SEPARATORS, marked
from bkmodes_cli.data.values.spelling import Spelling
from bkmodes_cli.engine.native.pool import Pool

from .spool import Spool

USUAL_ITEMS = 1 << 12  # different ones, that room is first made for
ANY_SEPARATOR = re.compile(f"[{ITEM_MARK}{''.join(SEPARATORS)}]")
MAX_JUDGED = 1 << 16  # different cells, from the top of a column
FIRST_ROWS = 1 << 12


class Mentions(NamedTuple):
    """The items of some rows: row i has `texts[n]` for n in `numbers[bounds[i]:bounds[i + 1]]`."""

    texts: list[str]  # as they are written, in order of first appearance
    counts: Int64s  # of each text
    numbers: Int32s
    bounds: Int64s


def rewritten(cells: Cells, rewrite: Callable[[str], str], pool: Pool) -> Cells:
    values, indices = cells.texts(pool)
    return Cells.of(Texts([*map(rewrite, values)], indices), pool)


def mentions_in(cells: Cells, separator: str, pool: Pool, whole: tuple[str, ...] = ()) -> Mentions:
    """Cut cells into their items. Where one byte does not settle that, they are marked first.

    The items in `whole` are not cut at their own commas.
    """
    if are_lists(cells):
        separator = ITEM_MARK
    elif separator != ITEM_MARK:
        text = cells.content.tobytes()
        has_brackets = separator == "," and b"(" in text
        if len(separator.encode()) > 1 or ITEM_MARK.encode() in text or has_brackets or whole:
            cells = rewritten(
                cells, functools.partial(marked, separator=separator, whole=whole), pool
            )
            separator = ITEM_MARK
    numbers = np.empty(len(cells.content) + cells.n_rows, np.int32)
    bounds, n_found, room = np.empty_like(cells.ends), np.full(1, -1), USUAL_ITEMS
    while n_found[0] < 0:
        slots, found = np.zeros(8 * room, np.int64), np.zeros((room, 3), np.int64)
        arguments = (ord(separator), slots, found, numbers, bounds, n_found)
        pool.run("items.number_items", 1, *cells, *arguments)
        room *= 8
    starts, stops, counts = found[: n_found[0]].T.copy()
    texts = Cells.gathered(cells.text, starts, stops, 0, pool).strings()
    return Mentions(texts, counts, numbers[: bounds[-1]], bounds)


def first_cells(blocks: Iterable[Texts], is_wanted: Callable[[str], Any] = bool) -> list[str]:
    """List a column's first different cells of some kind, wherever its blocks end."""
    cells: dict[str, None] = {}
    for values, _ in blocks:
        cells |= dict.fromkeys(filter(is_wanted, values))
        if len(cells) >= MAX_JUDGED:
            break
    return list(cells)[:MAX_JUDGED]


def choose_separator(blocks: Iterable[Texts]) -> str | None:
    """Choose the first that is in a tenth as many different cells as any other."""
    cells = first_cells(blocks, ANY_SEPARATOR.search)
    if any(cell.startswith(ITEM_MARK) for cell in cells):
        return ITEM_MARK
    counts = {separator: sum(separator in cell for cell in cells) for separator in SEPARATORS}
    return next((s for s, n in counts.items() if n and 10 * n >= max(counts.values())), None)


class ItemWeights(NamedTuple):
    totals: dict[str, int]  # the weight of the rows that have each item
    n_rows: dict[str, int]  # and their number
    written: set[str]  # every spelling of an item


def weigh_items(
    blocks: Iterable[Mentions], spelling: Spelling, weights: Int64s, pool: Pool
) -> ItemWeights:
    """Weigh each item, which is spelled as it was first seen."""
    spellings: dict[str, str] = {}
    written: set[str] = set()
    totals, n_rows = Counter[str](), Counter[str]()
    for texts, _, numbers, bounds in blocks:
        items = (spellings.setdefault(spelling.key(v), v) for v in spelling.clean_all(texts))
        distinct, places = Texts.of([*items])
        written.update(texts)
        block_weights, weights = weights[: len(bounds) - 1], weights[len(bounds) - 1 :]
        sums = np.zeros((len(distinct), 3), np.int64)
        pool.run("items.weigh_items", 1, numbers, bounds, places, np.asarray(block_weights), sums)
        totals.update(dict(zip(distinct, sums[:, 0].tolist(), strict=True)))
        n_rows.update(dict(zip(distinct, sums[:, 1].tolist(), strict=True)))
    del totals[""]
    return ItemWeights(totals, n_rows, written)


def _sole_followers(cells: Cells, pool: Pool) -> tuple[list[str], Int64s, Int32s]:
    """List the items between commas, their counts, and which one always follows each, or -1."""
    texts, counts, numbers, bounds = mentions_in(cells, ",", pool)
    items, places = Texts.of([*map(str.strip, texts)])
    sequence = places[numbers]
    following, sole = np.roll(sequence, -1), np.empty(len(items), np.int32)
    following[bounds[1:] - 1] = -1
    sole[sequence] = following
    sole[sequence[sole[sequence] != following]] = -1
    return items, np.bincount(places, counts).astype(np.int64), sole


def joined_pieces(spool: Spool, written: set[str], pool: Pool) -> str | None:
    """Find two items that only ever stand side by side: maybe one, cut at its comma.

    `written` has all items. Mostly the first rows show that none has a sole follower.
    """
    items, _, sole = _sole_followers(next(spool.cells(0, min(FIRST_ROWS, spool.n_rows))), pool)
    if {*map(str.strip, written)} <= {*items} and (sole < 0).all():
        return None
    items, counts, sole = _sole_followers(Cells.of_strings(first_cells(spool.texts())), pool)
    joined = np.flatnonzero((sole >= 0) & (counts >= 3) & (counts == counts[sole])).tolist()
    pairs = ((items[i], items[sole[i]]) for i in joined)
    return next((", ".join(pair) for pair in pairs if all(pair)), None)


def are_lists(cells: Cells) -> bool:
    """Whether every cell is empty, or begins with ITEM_MARK."""
    starts = cells.ends[:-1]
    return bool((cells.text[starts[starts < cells.ends[1:]]] == ord(ITEM_MARK)).all())
