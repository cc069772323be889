"""Telling what bkmodes wrote from everything else. Only the former is ever deleted."""

import zipfile
from collections.abc import Collection
from pathlib import Path

from .system.claims import is_claim

MARKERS = {"store": "meta.json", "run": "result.json", "sweep": "sweep.json"}
CHECKPOINT_MEMBER = "checkpoint.json"
STAMP_BYTES = 200  # a document begins with its format


def _is_stamped(start: bytes, kind: str) -> bool:
    return f'"bkmodes-{kind}"'.encode() in start


def is_marked(directory: Path, kind: str) -> bool:
    try:
        with (directory / MARKERS[kind]).open("rb") as file:
            return _is_stamped(file.read(STAMP_BYTES), kind)
    except OSError:
        return False


def kind_of(directory: Path) -> str | None:
    return next((kind for kind in MARKERS if is_marked(directory, kind)), None)


def is_checkpoint(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open(CHECKPOINT_MEMBER) as file:
            return _is_stamped(file.read(STAMP_BYTES), "checkpoint")
    except Exception:  # a stranger's file can fail in any way
        return False


def objection(directory: Path, kind: str, names: Collection[str]) -> str | None:
    """Why a directory is not wholly ours to replace, if it is not."""
    if not is_marked(directory, kind):
        return f"is not a {kind} that bkmodes wrote"
    for path in directory.iterdir():
        is_own_file = path.name in (*names, ".DS_Store") and not path.is_dir()
        if not (is_own_file or is_claim(path)):
            return f"holds {path.name}, which bkmodes did not write"
    return None
