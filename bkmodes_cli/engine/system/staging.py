"""Outputs that appear whole or not at all, and scratch space that does not outlive its owner."""

import contextlib
import ctypes
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option

from .claims import REPLACED, claimed, clear_leftovers, is_marker
from .files import sync

AT_CURRENT_DIRECTORY, RENAME_EXCHANGE = -100, 2
OUTPUT, FORCE = Option("output"), Option("force", True)
OTHER_OUTPUT = Message("Choose another ", OUTPUT)


@contextlib.contextmanager
def _begun(
    target: Path, create: Callable[[Path], None], remedy: str = OTHER_OUTPUT
) -> Iterator[Path]:
    """Create a temporary file or directory beside `target`."""
    with contextlib.ExitStack() as cleanup:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            create(path := cleanup.enter_context(claimed(target)))
        except OSError as error:
            is_blocked = isinstance(error, FileExistsError)
            reason = "a file is in the way" if is_blocked else error.strerror
            raise InputError(f"Cannot write in {target.parent}: {reason}. ", remedy, ".") from None
        yield path


@contextlib.contextmanager
def scratch_directory(parent: Path | None) -> Iterator[Path]:
    target = Path(parent or tempfile.gettempdir()) / f"bkmodes-{os.getuid()}"
    clear_leftovers(target)
    remedy = Message("Choose another ", Option("scratch"), " directory")
    with _begun(target, lambda path: path.mkdir(0o700), remedy) as path:
        yield path


def directory_beside(target: Path) -> contextlib.AbstractContextManager[Path]:
    """Create scratch space beside the output, where every node sees it."""
    clear_leftovers(target := target.resolve())
    return _begun(target, Path.mkdir)


def _swap(new: Path, target: Path) -> None:
    exchange = getattr(ctypes.CDLL(None), "renameat2", None)
    names = (AT_CURRENT_DIRECTORY, bytes(new), AT_CURRENT_DIRECTORY, bytes(target))
    if exchange is None or exchange(*names, RENAME_EXCHANGE):
        target.rename(new.with_suffix(REPLACED))
        new.rename(target)


@contextlib.contextmanager
def staged_directory(
    target: Path, force: bool, objection: Callable[[Path], str | None]
) -> Iterator[Path]:
    """Yield a directory to fill, which then becomes `target`.

    `objection` says why an existing one must not be replaced even by force, if it must not.
    """
    shown, target = target, target.resolve()

    def is_taken() -> bool:
        if not target.exists() or (target.is_dir() and all(map(is_marker, target.iterdir()))):
            return False
        if reason := objection(target):
            raise InputError(
                f"{shown} already exists and {reason}, so not even ",
                FORCE,
                " replaces it. ",
                OTHER_OUTPUT,
                ", or move it away.",
            )
        if not force:
            raise InputError(f"{shown} already exists. ", OTHER_OUTPUT, ", or add ", FORCE, ".")
        return True

    if target == Path.cwd() or not target.name:
        raise InputError(f"The output cannot be the directory {shown} itself. Name one inside it.")
    clear_leftovers(target)
    is_taken()
    with _begun(target, Path.mkdir) as path:
        yield path
        for document in path.glob("*.json"):  # without them, not even force could replace it
            sync(document)
        if is_taken():
            _swap(path, target)
        else:
            for marker in filter(is_marker, target.glob("*")):
                marker.unlink(missing_ok=True)
            path.rename(target)
        sync(target.parent)


@contextlib.contextmanager
def staged_file(target: Path, force: bool) -> Iterator[Path]:
    """Yield a path to write, which then becomes `target`. A device or pipe is written directly."""
    if target.is_dir():
        raise InputError(f"{target} is a directory. Give ", OUTPUT, " the name of a file.")
    if target.exists():
        if not target.is_file() or target.parent == Path("/dev"):
            yield target
            return
        if not force:
            raise InputError(f"{target} already exists. ", OTHER_OUTPUT, ", or add ", FORCE, ".")
    target = target.resolve()
    clear_leftovers(target)
    with _begun(target, Path.touch) as path:
        yield path
        sync(path)
        path.replace(target)
