"""--high-cardinality lump and top: a column's commonest values, and one category for the rest."""

import contextlib
import heapq
import itertools
import json
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from bkmodes_cli.arrays import MAX_CATEGORIES, Codes, Int64s
from bkmodes_cli.data.reading.cells import Texts
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.values.spelling import MISSING
from bkmodes_cli.data.values.typed_values import typed_value

from .weights import weighed

POOL_NAME = "(other)"
MAX_HELD = 500_000  # distinct values in memory; more are sorted into files by hash
N_FILES = 64

Tally = tuple[int, int, str]  # minus the count, order of first appearance, spelling


def _add(tallies: dict[str, Tally], key: str, tally: Tally) -> None:
    earlier = tallies.get(key)
    tallies[key] = (earlier[0] + tally[0], *earlier[1:]) if earlier else tally


def _key(column: Column, value: str) -> str:
    """Return a key that is equal for the values that are one category."""
    return str((column.by_value and typed_value(value)) or column.spelling.key(value))


def _keys(column: Column, values: list[str]) -> list[str]:
    is_plain = not (column.by_value or column.spelling.fold_case)
    return values if is_plain else [_key(column, value) for value in values]


def lump_codes(column: Column, written: list[str]) -> Codes:
    """Do `column.code_of` for many values at once."""
    codes = {_key(column, value): code for code, value in enumerate(column.categories)}
    keys = _keys(column, column.spelling.clean_all(written))
    return np.fromiter(map(codes.get, keys, itertools.repeat(column.pool)), np.uint8, len(keys))


def _tallies(
    column: Column, blocks: Iterable[Texts], weights: Int64s, scratch: Path
) -> Iterator[Tally]:
    """Tally each distinct value exactly, in bounded memory."""
    with contextlib.ExitStack() as cleanup:
        files: list[IO[str]] = []
        held: dict[str, Tally] = {}

        def spill() -> None:
            while len(files) < N_FILES:
                files.append(cleanup.enter_context(tempfile.TemporaryFile("w+", dir=scratch)))
            for key, tally in held.items():
                files[zlib.crc32(key.encode()) % N_FILES].write(json.dumps([key, tally]) + "\n")
            held.clear()

        order = 0
        for written, counts in weighed(blocks, weights):
            values = column.spelling.clean_all(written)
            tallies = zip((-counts).tolist(), itertools.count(order), values)
            for key, tally in zip(_keys(column, values), tallies, strict=True):
                if held.setdefault(key, tally) is not tally:
                    _add(held, key, tally)
            order += len(values)
            if len(held) > MAX_HELD:
                spill()
        if files:
            spill()
        yield from held.values()
        for file in files:
            file.seek(0)
            held.clear()
            for key, (count, first, value) in map(json.loads, file):
                _add(held, key, (count, first, value))
            yield from held.values()


def lumped_column(
    column: Column,
    texts: Callable[[], Iterator[Texts]],
    weights: Int64s,
    scratch: Path,
    is_top: bool,
) -> Column:
    """Keep the commonest values, by weight if there is one, and of equals the earliest."""

    def rank(tally: Tally) -> tuple[bool, Tally]:
        """Under `top` missing is never pooled, so that it can still be ignored."""
        return not (is_top and tally[2] == MISSING), tally

    common = heapq.nsmallest(MAX_CATEGORIES - 1, _tallies(column, texts(), weights, scratch), rank)
    categories = [value for _, _, value in sorted(common, key=lambda tally: tally[1])]
    keys = {_key(column, value) for value in categories}
    pool_name = POOL_NAME
    while pool_name in keys:
        pool_name = f"({pool_name})"

    # Like any code, the pool's is its place in the order of first appearance.
    before: set[str] = set()
    for value in (value for block in texts() for value in block.values):
        if (key := _key(column, column.spelling.clean(value))) not in keys:
            break
        before.add(key)
    categories.insert(len(before), pool_name)
    return Column(column.name, column.spelling, categories, True, pool=len(before), is_top=is_top)
