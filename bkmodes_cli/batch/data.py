"""From the DATA arguments to a store."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.options import TextOptions
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recode import recode
from bkmodes_cli.rows.communicator import Communicator, failing_together
from bkmodes_cli.store.files import Store, is_store, open_store

SUFFIXES = {".gz", ".bz2", ".zst", ".zstd", ".xz", ".zip"}


def stem(path: Path) -> str:
    """The name without its format's and its compression's suffixes."""
    if str(path) == "-":
        return "stdin"
    name = Path(path.resolve().name if path.name in ("", "..") else path.name)
    return Path(name.stem).stem if name.suffix.lower() in SUFFIXES else name.stem


def is_one_store(paths: Sequence[Path]) -> bool:
    return len(paths) == 1 and is_store(paths[0])


def recode_paths(
    paths: Sequence[Path], directory: Path, options: ColumnOptions, reading: ReadContext
) -> Store:
    with contextlib.closing(open_parts(paths, reading)) as parts:
        return recode(parts, directory, options, reading)


def recode_on_all_ranks(
    paths: Sequence[Path],
    directory: Path,
    options: ColumnOptions,
    reading: ReadContext,
    comm: Communicator,
) -> Store:
    """Every rank must see the directory."""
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
    """Only --drop and --columns can still apply; and `Problem.recast` sees to the others."""
    store = open_store(path, reading.pool, comm)
    rest = replace(options, drop=(), columns=(), bins=options.named_bins, categorical=())
    rest = replace(rest, numeric=(), ordinal=())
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
    return store.narrowed(options.drop, options.columns)


def store_for(
    paths: Sequence[Path],
    options: ColumnOptions,
    reading: ReadContext,
    comm: Communicator | None = None,
    shared: Path | None = None,
) -> Store:
    """The store that was named, or else one made in scratch space; by all ranks, in `shared`."""
    if is_one_store(paths):
        return existing_store(paths[0], options, reading, comm)
    if comm and shared:
        return recode_on_all_ranks(paths, shared, options, reading, comm)
    directory = reading.scratch / "store"
    directory.mkdir()
    return recode_paths(paths, directory, options, reading)
