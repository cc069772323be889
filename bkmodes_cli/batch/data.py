"""What a command works with, and the way from its DATA arguments to a store."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Stopwatch
from bkmodes_cli.reading.options import TextOptions
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recode import recode
from bkmodes_cli.rows.communicator import Communicator, Resources, failing_together
from bkmodes_cli.store.files import Store, is_store, open_store

SUFFIXES = {".gz", ".bz2", ".zst", ".zstd", ".xz", ".zip"}


@dataclass
class Session:
    resources: Resources
    reading: ReadContext
    stopwatch: Stopwatch


def stem(path: Path) -> str:
    """Return the name without its format's and its compression's suffixes."""
    if str(path) == "-":
        return "stdin"
    name = Path(path.resolve().name if path.name in ("", "..") else path.name)
    return Path(name.stem).stem if name.suffix.lower() in SUFFIXES else name.stem


def is_one_store(paths: Sequence[Path]) -> bool:
    return len(paths) == 1 and is_store(paths[0])


def recode_paths(
    paths: Sequence[Path],
    directory: Path,
    options: ColumnOptions,
    reading: ReadContext,
    sample_weight: Any = None,
) -> Store:
    with contextlib.closing(open_parts(paths, reading)) as parts:
        return recode(parts, directory, options, reading, sample_weight)


def recode_on_all_ranks(
    paths: Sequence[Path],
    directory: Path,
    options: ColumnOptions,
    reading: ReadContext,
    comm: Communicator,
) -> Store:
    """Recode into a directory that every rank sees, each reading its share if it can."""
    if comm.size == 1:
        return recode_paths(paths, directory, options, reading)
    from bkmodes_cli.recoding.in_shares import SharedRecoder

    if not SharedRecoder(directory, options, reading, comm).recode(list(paths)):
        with failing_together(comm):
            if comm.rank == 0:
                recode_paths(paths, directory, options, reading)
    return open_store(directory, reading.pool, comm, verify=False)


def existing_store(
    path: Path, options: ColumnOptions, reading: ReadContext, comm: Communicator | None = None
) -> Store:
    """Open a store that the user has named, and refuse the options that come too late for it."""
    store = open_store(path, reading.pool, comm)
    rest = replace(options, drop=(), columns=(), bins=options.named_bins, categorical=())
    rest = replace(rest, numeric=(), ordinal=(), column_weights=(), ignores_order=False)
    weight = store.meta["weight"]
    if weight and rest.weight == weight["column"]:
        rest = replace(rest, weight=None)
    if rest != ColumnOptions() or reading.text != TextOptions():
        raise InputError(
            f"{path} is a store, which is already read: of the reading options only --drop, "
            "--columns, --bin auto, --categorical, --numeric and --ordinal apply. Give the others "
            "to `bkmodes recode`."
        )
    reading.warnings.extend(store.meta["warnings"])
    return store


def store_for(
    paths: Sequence[Path],
    options: ColumnOptions,
    reading: ReadContext,
    comm: Communicator | None = None,
    shared: Path | None = None,
) -> tuple[Store, ColumnOptions]:
    """Open the named store, or make one: in scratch space, or by all ranks in `shared`.

    Returns it with the options that are still to be applied to it.
    """
    if is_one_store(paths):
        return existing_store(paths[0], options, reading, comm), options
    if comm and shared:
        return recode_on_all_ranks(paths, shared, options, reading, comm), options.once_recoded()
    (directory := reading.scratch / "store").mkdir()
    return recode_paths(paths, directory, options, reading), options.once_recoded()
