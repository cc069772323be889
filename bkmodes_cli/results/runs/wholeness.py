"""Whether a run still has all that its fit wrote, and what stays of one that is made again."""

import filecmp
import json
import os
import shutil
from pathlib import Path

import numpy as np

from bkmodes_cli.data.store.files import CODEBOOK
from bkmodes_cli.documents import Document
from bkmodes_cli.engine.resampling import STABILITY
from bkmodes_cli.models import latent_class

from .centers import CENTERS
from .files import CLUSTERS, FILES, PROFILE, RESULT
from .labels import labels_name
from .model_file import MODEL

MAY_CHANGE = (CODEBOOK, STABILITY)  # a person edits the one, and `check` rewrites the other
PARQUET_END = b"PAR1"


def file_sizes(directory: Path) -> dict[str, int]:
    """Make `files` of result.json, once all the other files are written."""
    return {path.name: path.stat().st_size for path in sorted(directory.iterdir())}


def _has_lines(path: Path, n_lines: int) -> bool:
    """Whether a text has at least so many lines, and ends with a whole one."""
    found, last = 0, b""
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            found, last = found + chunk.count(b"\n"), chunk[-1:]
    return found >= n_lines and last == b"\n"


def _reaches_its_end(path: Path, n_rows: int) -> bool:
    """Judge a file by its content, where its size was not noted."""
    try:
        if path.suffix == ".csv":
            return _has_lines(path, 1 + n_rows)
        if path.suffix == ".parquet":
            with path.open("rb") as file:
                file.seek(-len(PARQUET_END), os.SEEK_END)
                return file.read() == PARQUET_END
        if path.suffix == ".npy":
            return len(np.load(path, mmap_mode="r")) == n_rows
        return bool(json.loads(path.read_bytes()))
    except (OSError, ValueError, EOFError):
        return False


def _broken_in_older_run(run: Path, result: Document) -> list[str]:
    """Up to release 1.1 a run did not list its files, so check those that every such run has."""
    n_rows = {CENTERS: result["k"], CLUSTERS: result["k"], MODEL: 0, PROFILE: 0}
    if (labels_format := result["request"].get("labels_format", "none")) != "none":
        n_rows[labels_name(labels_format)] = result["n_rows"]
    if result["model"] == latent_class.NAME:
        n_rows[latent_class.PROBABILITIES] = result["k"]
    return [name for name in n_rows if not _reaches_its_end(run / name, n_rows[name])]


def broken_files(run: Path, result: Document) -> list[str]:
    """Name the files of the fit that are missing, or that are not as long as it wrote them."""
    if not isinstance(sizes := result.get("files"), dict):
        return _broken_in_older_run(run, result)

    def is_whole(path: Path) -> bool:
        return path.is_file() and (
            path.name in MAY_CHANGE or path.stat().st_size == sizes[path.name]
        )

    return [name for name in FILES if name in sizes and not is_whole(run / name)]


def has_same_files(old: Path, new: Path) -> bool:
    """Whether what is left of a run without a result.json agrees with a new run."""
    names = {*os.listdir(old)} & {*os.listdir(new)}
    left = names - {RESULT, *MAY_CHANGE}
    return all(filecmp.cmp(old / name, new / name, shallow=False) for name in left)


def keep_later_work(old: Path, new: Path) -> None:
    """Copy to the same run, made again, what people and other commands have put into it."""
    for name in FILES:
        is_later = name in MAY_CHANGE or not (new / name).exists()
        if is_later and (old / name).is_file():
            shutil.copy2(old / name, new / name)
