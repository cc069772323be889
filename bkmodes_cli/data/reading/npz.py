"""A sparse matrix as `scipy.sparse.save_npz` writes it: a zip file of .npy files.

These are unpacked into scratch space and mapped, so that memory does not grow with them.
"""

import contextlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from bkmodes_cli.arrays import MAX_CATEGORIES, n_blocks
from bkmodes_cli.errors import InputError

from . import formats
from .lazy_array import LazyArray
from .npy import BLOCK_BYTES, ArrayPart
from .parts import ReadContext
from .sparse_layouts import LAYOUTS, EntriesOfRows
from .streams import damaged
from .value_ranges import ValueRanges

ARRAYS = ("data", "indices", "indptr", "row", "col", "coords", "offsets")
FAULTS = (ValueError, TypeError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@contextlib.contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FAULTS as error:
        reason = ValueError(f"it lacks {error}") if isinstance(error, KeyError) else error
        raise damaged(source, reason) from None


def _small_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        return npy_format.read_array(member)


def _values_header(archive: zipfile.ZipFile) -> tuple[int, Any]:
    """Return the number of dimensions of the stored values, and their type."""
    with archive.open("data.npy") as member:
        is_old = npy_format.read_magic(member) == (1, 0)
        read = npy_format.read_array_header_1_0 if is_old else npy_format.read_array_header_2_0
        shape, _, dtype = read(member)
    return len(shape), dtype


class SparseMatrix(LazyArray):
    def __init__(
        self, path: Path, source: str, scratch: Path, cleanup: contextlib.ExitStack
    ) -> None:
        self._source, self._scratch, self._cleanup = source, scratch, cleanup
        with _reporting_damage(source):
            self._archive = archive = cleanup.enter_context(zipfile.ZipFile(path))
            self.layout: str = _small_array(archive, "format").astype(str).item()
            shape = tuple(map(int, _small_array(archive, "shape")))
            n_dimensions, dtype = _values_header(archive)
            if self.layout not in LAYOUTS or len(shape) != 2 or dtype.kind not in "biuf":
                raise InputError(
                    f"{source} is a {len(shape)}-dimensional {self.layout!r} matrix of {dtype}. "
                    "Save a 2-dimensional one of real numbers, with scipy.sparse.save_npz."
                )
            if min(shape) < 0 or n_dimensions != LAYOUTS[self.layout].n_dimensions:
                raise ValueError("its shape does not match its values")
            super().__init__((shape[0], shape[1]), dtype.newbyteorder("="))

    def _spare_file(self) -> Any:
        return self._cleanup.enter_context(tempfile.NamedTemporaryFile(dir=self._scratch))

    def _mapped(self, name: str) -> Any:
        copy = self._spare_file()
        with self._archive.open(f"{name}.npy") as member:
            shutil.copyfileobj(member, copy, 1 << 20)
        copy.flush()
        return np.asarray(np.load(copy.name, mmap_mode="r"))

    @cached_property
    def _entries(self) -> EntriesOfRows:
        """Unpack the file, which waits until some rows are needed."""
        with _reporting_damage(self._source):
            members = self._archive.namelist()
            arrays = {name: self._mapped(name) for name in ARRAYS if f"{name}.npy" in members}
            return LAYOUTS[self.layout].open(arrays, self.shape, self._spare_file())

    def unpack(self, start: int, stop: int) -> Any:
        cells = np.zeros((stop - start, self.shape[1]), self.dtype)
        for rows, columns, values in self._entries(start, stop):
            np.add.at(cells.reshape(-1), (rows - start) * self.shape[1] + columns, values)
        return cells

    def has_few_values(self) -> Any:
        """Tell for each column whether it surely has few enough values, from its entries alone."""
        n_rows, width = self.shape
        ranges, n_filled = ValueRanges(width), np.zeros(width, np.int64)
        ranges.add_rows(np.zeros((1, width)))
        size = n_blocks(BLOCK_BYTES, width)
        for start in range(0, n_rows, size):
            if not (pieces := [*self._entries(start, min(n_rows, start + size))]):
                continue
            rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
            cells, cell_of_entry = np.unique(rows * width + columns, return_inverse=True)
            sums = np.zeros(len(cells), self.dtype)
            np.add.at(sums, cell_of_entry, values)
            ranges.add_cells(cells % width, sums)
            np.add.at(n_filled, cells % width, 1)
        return ranges.are_narrow() | (n_filled < MAX_CATEGORIES)


class SparsePart(ArrayPart):
    def __init__(
        self, path: Path, source: str, reading: ReadContext, cleanup: contextlib.ExitStack
    ) -> None:
        self._matrix = SparseMatrix(path, source, reading.scratch, cleanup)
        super().__init__(self._matrix, source, reading)
        self.form["format"] = formats.SPARSE

    def summary(self) -> str:
        return f"{formats.SPARSE} ({self._matrix.layout})"

    def few_valued(self) -> list[str]:
        return [self.names[place] for place in np.flatnonzero(self._matrix.has_few_values())]
