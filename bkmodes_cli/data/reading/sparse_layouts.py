"""SciPy's layouts of a sparse matrix. Each finds the entries of a run of rows, a few at a time.

Arrays that cannot be such a matrix raise ValueError.
"""

import bisect
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import Int64s, n_blocks

CHUNK = 1 << 20  # entries that are handled at a time


class Entries(NamedTuple):
    """Stored cells. A cell that is stored several times is their sum."""

    rows: Int64s
    columns: Int64s
    values: Any


Arrays = Mapping[str, Any]  # by their names in the file
Shape = tuple[int, int]
EntriesOfRows = Callable[[int, int], Iterator[Entries]]  # from a start and a stop


def _require(is_so: Any, fault: str) -> None:
    if not is_so:
        raise ValueError(fault)


def _chunks(start: int, stop: int, size: int) -> Iterator[slice]:
    return (slice(first, min(first + size, stop)) for first in range(start, stop, size))


def _checked_indices(indices: Any, n_values: int, limit: int) -> Any:
    _require(indices.dtype.kind in "iu", "its indices are no whole numbers")
    _require(indices.shape == (n_values,), "its indices and values differ in number")
    is_inside = not n_values or 0 <= indices.min() <= indices.max() < limit
    _require(is_inside, "an index lies outside its shape")
    return indices


class _Compressed:
    """Lines, such as rows, whose entries lie together: line i has those from `indptr[i]` on."""

    def __init__(self, arrays: Arrays, n_lines: int, line_length: int) -> None:
        self._values = arrays["data"]
        self._indices = _checked_indices(arrays["indices"], len(self._values), line_length)
        self._starts = _checked_indices(arrays["indptr"], n_lines + 1, len(self._values) + 1)
        starts, later = self._starts[:-1], self._starts[1:]
        rises = all((starts[some] <= later[some]).all() for some in _chunks(0, n_lines, CHUNK))
        _require(rises and self._starts[0] == 0, "its index pointers do not rise from 0")

    def entries(self, start: int, stop: int) -> Iterator[Entries]:
        """Yield the entries of these lines, as if the lines were rows."""
        starts, size = self._starts, n_blocks(CHUNK, max(1, self._values[:1].size))
        for some in _chunks(int(starts[start]), int(starts[stop]), size):
            first = bisect.bisect_right(starts, some.start) - 1
            last = bisect.bisect_left(starts, some.stop)
            bounds = starts[first : last + 1].astype(np.int64).clip(some.start, some.stop)
            lines = np.repeat(np.arange(first, last), np.diff(bounds))
            yield Entries(lines, self._indices[some].astype(np.int64), self._values[some])


def _sorted_by_row(chunks: Iterable[Entries], dtype: Any, spare: IO[bytes]) -> EntriesOfRows:
    """Sort each chunk by row, into a spare file. A run of rows then has a piece of each chunk."""
    record, ends = np.dtype([("row", np.int64), ("column", np.int32), ("value", dtype)]), [0]
    for rows, columns, values in chunks:
        records = np.empty(len(rows), record)
        records["row"], records["column"], records["value"] = rows, columns, values
        spare.write(records.take(np.argsort(rows, kind="stable")).tobytes())
        ends.append(ends[-1] + len(rows))
    spare.flush()
    stored = np.asarray(np.memmap(spare, record, "r")) if ends[-1] else np.empty(0, record)

    def entries(start: int, stop: int) -> Iterator[Entries]:
        for chunk in itertools.pairwise(ends):
            first, last = (bisect.bisect_left(stored["row"], row, *chunk) for row in (start, stop))
            piece = stored[first:last]
            yield Entries(piece["row"], piece["column"].astype(np.int64), piece["value"])

    return entries


def _csr(arrays: Arrays, shape: Shape, spare: IO[bytes]) -> EntriesOfRows:
    return _Compressed(arrays, *shape).entries


def _csc(arrays: Arrays, shape: Shape, spare: IO[bytes]) -> EntriesOfRows:
    transposed = _Compressed(arrays, shape[1], shape[0]).entries(0, shape[1])
    chunks = (Entries(rows, columns, values) for columns, rows, values in transposed)
    return _sorted_by_row(chunks, arrays["data"].dtype, spare)


def _coo(arrays: Arrays, shape: Shape, spare: IO[bytes]) -> EntriesOfRows:
    values = arrays["data"]
    coordinates = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
    rows, columns = (
        _checked_indices(indices, len(values), limit)
        for indices, limit in zip(coordinates, shape, strict=True)
    )
    chunks = (Entries(rows[s], columns[s], values[s]) for s in _chunks(0, len(values), CHUNK))
    return _sorted_by_row(chunks, values.dtype, spare)


def _bsr(arrays: Arrays, shape: Shape, spare: IO[bytes]) -> EntriesOfRows:
    """Read compressed rows whose entries are small dense tiles."""
    _, height, width = arrays["data"].shape
    is_tiled = height and width and not (shape[0] % height or shape[1] % width)
    _require(is_tiled, "its blocks do not fill its shape")
    tiles = _Compressed(arrays, shape[0] // height, shape[1] // width)

    def entries(start: int, stop: int) -> Iterator[Entries]:
        for tile_rows, tile_columns, values in tiles.entries(
            start // height, n_blocks(stop, height)
        ):
            tile, down, across = np.nonzero(values)
            rows, columns = tile_rows[tile] * height + down, tile_columns[tile] * width + across
            wanted = (start <= rows) & (rows < stop)
            yield Entries(rows[wanted], columns[wanted], values[tile, down, across][wanted])

    return entries


def _dia(arrays: Arrays, shape: Shape, spare: IO[bytes]) -> EntriesOfRows:
    """Read diagonals. The one at an offset has the cell [column - offset, column] at `column`."""
    diagonals, offsets = arrays["data"], arrays["offsets"]
    is_sound = offsets.dtype.kind in "iu" and offsets.shape == diagonals.shape[:1]
    _require(is_sound, "its offsets do not match its diagonals")
    width = min(shape[1], diagonals.shape[1])

    def entries(start: int, stop: int) -> Iterator[Entries]:
        for diagonal, offset in zip(diagonals, offsets.tolist(), strict=True):
            columns = np.arange(max(0, start + offset), min(width, stop + offset))
            yield Entries(columns - offset, columns, diagonal[columns])

    return entries


class Layout(NamedTuple):
    n_dimensions: int  # of its array of values
    open: Callable[[Arrays, Shape, IO[bytes]], EntriesOfRows]  # which may fill the spare file


LAYOUTS = {
    "csr": Layout(1, _csr),
    "csc": Layout(1, _csc),
    "coo": Layout(1, _coo),
    "bsr": Layout(3, _bsr),
    "dia": Layout(2, _dia),
}
