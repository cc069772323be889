"""What no -o may replace, even by --force: an input, or one file of a store, run or sweep."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from bkmodes_cli import documents
from bkmodes_cli.data.reading.listing import list_files
from bkmodes_cli.data.reading.streams import STANDARD_INPUT
from bkmodes_cli.data.store import files as store_files
from bkmodes_cli.engine.system.staging import staged_file
from bkmodes_cli.errors import InputError

from . import files as run_files
from .labels import FORMATS, labels_name
from .sweep_files import MANIFEST

FileId = tuple[int, int]


def _id(path: Path | int) -> FileId | None:
    """Equal for all names of one file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _input_ids(data: Sequence[Path]) -> set[FileId | None]:
    """Of each file that would be read, and each store with its files."""
    ids: set[FileId | None] = set()
    for path, _ in list_files(data):
        ids.add(_id(0 if str(path) == STANDARD_INPUT else path))
        if path.is_dir():
            ids.update(_id(path / name) for name in store_files.FILES)
    return ids - {None}


def protect_inputs(target: Path, data: Sequence[Path]) -> None:
    """`target` is a file or a directory that is about to be replaced."""
    if not (target.is_file() or target.is_dir()):  # a terminal may well be both
        return
    inputs = _input_ids(data)
    if _id(target) in inputs:
        raise InputError(f"{target} is also an input. Choose another -o.")
    is_replaceable = documents.kind_of(target) or run_files.has_lost_its_result(target)
    for path in target.iterdir() if is_replaceable else ():
        if _id(path) in inputs:
            raise InputError(f"{target} holds the input {path.name}. Choose another -o.")


def _own_names(directory: Path, kind: str) -> set[str]:
    """`report` and `predict` may add a page and labels to a run, and replace those again."""
    if kind != "run":
        return {MANIFEST} if kind == "sweep" else set(store_files.FILES)
    added = {run_files.REPORT, *map(labels_name, FORMATS)}
    with contextlib.suppress(InputError, KeyError):
        added.discard(labels_name(run_files.load_result(directory)["request"]["labels_format"]))
    return set(run_files.FILES) - added


def output_file(
    target: Path, force: bool, data: Sequence[Path] = ()
) -> contextlib.AbstractContextManager[Path]:
    """`staged_file`, for a name that the user has given."""
    protect_inputs(target, data)
    real = target.resolve()
    if (kind := documents.kind_of(real.parent)) and real.name in _own_names(real.parent, kind):
        raise InputError(f"{target} is part of a {kind}, which needs it. Choose another -o.")
    return staged_file(target, force)
