"""Saying before a store is written that it will not fit its disk."""

import os
import tempfile
from pathlib import Path

from bkmodes_cli.data.reading.parts import Part, ReadContext
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option

PROBE_BYTES = 1 << 20


def free_bytes(directory: Path) -> int | None:
    """Return the room on a directory's disk, or None if its file system does not tell."""
    try:
        disk = os.statvfs(directory)
    except OSError:
        return None
    n_free = disk.f_bfree if os.geteuid() == 0 else disk.f_bavail  # root may use the reserve
    return n_free * disk.f_frsize if disk.f_blocks else None


def compresses(directory: Path) -> bool:
    """Whether files take less room than their size there, as they can on ZFS and Btrfs."""
    try:
        with tempfile.TemporaryFile(dir=directory) as file:
            before = free_bytes(directory) or 0
            file.write(b"\1" * PROBE_BYTES)
            file.flush()
            os.fsync(file.fileno())
            # ZFS shows it in the file's blocks, and Btrfs only in the room that is left.
            taken = before - (free_bytes(directory) or 0)
            return 512 * os.fstat(file.fileno()).st_blocks < PROBE_BYTES // 2 or (
                0 < taken < PROBE_BYTES // 2
            )
    except OSError:  # not even that fits
        return False


def _size(n_bytes: int) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes:,} bytes"


class Disk:
    """The disk to which a store's codes go. They take a byte for each cell."""

    def __init__(self, directory: Path, reading: ReadContext) -> None:
        self._directory, self._reading = directory, reading

    def _has_room(self, n_bytes: int) -> bool:
        free = free_bytes(self._directory)
        return free is None or n_bytes <= free

    def _shortage(self, verb: str, n_rows: int, columns: list[Column]) -> Message:
        is_scratch = self._directory.is_relative_to(self._reading.scratch)
        place = self._reading.scratch.parent if is_scratch else self._directory.parent
        fewer = "max-items" if any(column.item for column in columns) else "columns"
        return Message(
            f"The store {verb} {_size(n_rows * len(columns))}, a byte for each of {n_rows:,} rows "
            f"× {len(columns):,} columns, and the disk of {place} has "
            f"{_size(free_bytes(self._directory) or 0)} free. Free some space, point ",
            Option("scratch" if is_scratch else "output"),
            " at a larger disk, or take fewer columns with ",
            Option(fewer),
            ".",
        )

    def require_room(self, n_rows: int, columns: list[Column]) -> None:
        """Refuse rows that cannot fit. On a disk that compresses they may, so only warn there."""
        if self._has_room(n_rows * len(columns)):
            return
        if not compresses(self._directory):
            raise InputError(self._shortage("needs at least", n_rows, columns))
        self._reading.progress.warn(self._shortage("may need", n_rows, columns))

    def foresee(self, first: Part, columns: list[Column]) -> None:
        """Judge a table's first part before it is read, if it knows its number of rows.

        A column may yet be dropped for too many categories, so a refusal rests only on the others.
        """
        if first.n_rows is None or self._has_room(first.n_rows * len(columns)):
            return
        few_valued = set(first.few_valued())
        certain = [column for column in columns if column.name in few_valued]
        if self._has_room(first.n_rows * len(certain)):
            self._reading.progress.warn(self._shortage("may need", first.n_rows, columns))
        else:
            self.require_room(first.n_rows, certain)
