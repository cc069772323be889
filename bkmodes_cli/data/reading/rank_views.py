"""Checking that all MPI ranks see the same input files, which a copy on each node need not be."""

import contextlib
import os
import zlib
from typing import NamedTuple

from bkmodes_cli.data.store.files import META
from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.engine.communicator import SAME_VIEW
from bkmodes_cli.errors import InputError

from .listing import InputFile
from .read_ahead import size_of

MAX_SAMPLED, SAMPLED_BYTES = 64, 1 << 16  # files whose ends are compared, and of each end


class View(NamedTuple):
    """A file as one rank sees it."""

    name: str  # with its partition
    size: int
    checksum: int  # of both its ends; 0 in all but a table's first files


def _view(file: InputFile, is_sampled: bool) -> View:
    path = file.path / META if file.path.is_dir() else file.path
    size, checksum = size_of(path), 0
    if is_sampled and size:
        with contextlib.suppress(OSError), path.open("rb") as opened:
            size = os.fstat(opened.fileno()).st_size  # opening renews what NFS has cached
            checksum = zlib.crc32(opened.read(SAMPLED_BYTES))
            opened.seek(max(0, size - SAMPLED_BYTES))
            checksum = zlib.crc32(opened.read(SAMPLED_BYTES), checksum)
    folders = (f"{key}={value}" for key, value in file.partition.items())
    return View("/".join([*folders, file.path.name]), size, checksum)


def views_of(files: list[InputFile]) -> list[View]:
    return [_view(file, place < MAX_SAMPLED) for place, file in enumerate(files)]


def _difference(seen_here: list[View], agreed: list[View]) -> str:
    for mine, first in zip(seen_here, agreed, strict=False):
        if mine.name != first.name or len(seen_here) != len(agreed):
            break
        if mine.size != first.size:
            return f"{mine.name} with {mine.size:,} bytes, where rank 0 first saw {first.size:,}"
        if mine.checksum != first.checksum:
            return f"other content in {mine.name} than rank 0 first saw"
    names = sorted({view.name for view in seen_here} ^ {view.name for view in agreed})
    return f"other files than rank 0 ({listing(names, 3) or 'in their number or order'})"


def require_same(files: list[InputFile], agreed: list[View], rank: int) -> None:
    """Refuse files that are not as rank 0 saw them, for rows would be lost or read twice."""
    if (seen_here := views_of(files)) != agreed:
        raise InputError(f"Rank {rank} sees {_difference(seen_here, agreed)}. {SAME_VIEW}")
