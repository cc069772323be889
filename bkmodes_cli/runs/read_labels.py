"""Reading a file of labels: a run's own, or another tool's."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Int32s
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.reading.cells import Texts
from bkmodes_cli.reading.options import TextOptions
from bkmodes_cli.reading.parts import Part, ReadContext
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.store.array_file import ArrayFile
from bkmodes_cli.store.selection import listing

from .labels import FORMATS, labels_name

USUAL_NAMES = ("cluster", "label", "labels", "cluster_id", "clusters")


class Numbering:
    """Numbers the values of a column of any cardinality, in order of first appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def of(self, texts: Texts) -> Int32s:
        numbers = self.numbers
        table = [numbers.setdefault(value.strip(), len(numbers)) for value in texts.values]
        return np.array(table, np.int32)[texts.indices]


def find_labels(run: Path) -> Path | None:
    paths = (run / labels_name(file_format) for file_format in FORMATS)
    return next((path for path in paths if path.exists()), None)


def _label_column(part: Part) -> str:
    names = [name for name in part.names if name not in part.indexes]
    named = [name for name in names if name.lower() in USUAL_NAMES]
    if not named and len(names) > 1 and part.form["format"] != "NumPy":
        raise InputError(
            f"{part.source} has the columns {listing(names)}. Name the one with labels `cluster`."
        )
    return (named or names)[0]


def _as_table(path: Path, scratch: Path) -> Path:
    """Other tools save labels as a one-dimensional array."""
    with contextlib.suppress(OSError, ValueError, EOFError):
        if path.suffix == ".npy" and (array := np.load(path, mmap_mode="r")).ndim == 1:
            np.save(path := scratch / "column.npy", array[:, None])
    return path


def read_labels(path: Path, reading: ReadContext, header: bool | None) -> tuple[Any, list[str]]:
    """Each row's number, mapped from scratch space, and the label that each number stands for."""
    own = ReadContext(reading.pool, reading.scratch, Progress(), TextOptions(header=header))
    numbering, n_rows = Numbering(), 0
    spool = reading.scratch / "labels.npy"
    spool.unlink(missing_ok=True)  # it may still be mapped
    file = ArrayFile(spool, np.int32)
    for part in open_parts([_as_table(path, reading.scratch)], own):
        name = _label_column(part)
        for block in part.blocks([], [name]):
            file.append(numbering.of(block.texts(name)))
            n_rows += len(block.codes)
    file.finish((n_rows,))
    if not n_rows:
        raise InputError(f"{path} holds no labels. Check that it is the right file.")
    return np.load(spool, mmap_mode="r"), list(numbering.numbers)
