"""A numeric column's cells as numbers."""

import contextlib
from pathlib import Path

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Floats
from bkmodes_cli.reading.cells import Texts
from bkmodes_cli.store.array_file import ArrayFile
from bkmodes_cli.store.columns import MISSING, Column
from bkmodes_cli.store.numbers import LARGEST

from .bins import not_a_number, to_numbers
from .recasting import Recast, row_blocks


def read_numbers(column: Column, texts: Texts, first_row: int) -> tuple[Codes, Floats]:
    """Each row's bin and number. Blank is missing, as is a word that the fit took for it."""
    numbers = to_numbers(texts.values, column) + 0.0  # which has one zero
    bins = np.searchsorted(column.edges or [], numbers, "right")
    codes = np.array(column.bin_codes, np.uint8)[bins]
    for i in np.flatnonzero(~(np.abs(numbers) <= LARGEST)).tolist():
        value, codes[i] = column.spelling.clean(texts.values[i]), column.code_of(texts.values[i])
        if value != MISSING and (codes[i] == UNSEEN or codes[i] in column.bin_codes):
            row = first_row + 1 + int(np.argmax(texts.indices == i))
            raise not_a_number("K-prototypes", column.name, value, row)
    return codes[texts.indices], numbers[texts.indices]


def write_numbers(
    path: Path,
    columns: list[Column],
    codes: Codes,
    changed: dict[int, Recast],
    spooled: dict[str, Path],
) -> None:
    """A store's numbers.npy, if it needs one. `codes` are from before the changes."""
    if not (places := [place for place, column in enumerate(columns) if column.is_numeric]):
        return
    with contextlib.closing(ArrayFile(path, np.float64)) as out:
        for place in places:
            by_code = changed[place].numbers if place in changed else None
            for block in row_blocks(codes):
                own = codes[block, place]
                if by_code is None:
                    file = spooled[columns[place].name]
                    out.append(np.fromfile(file, np.float64, len(own), offset=8 * block.start))
                else:
                    out.append(by_code[own] + 0.0)
        out.finish((len(places), len(codes)))
