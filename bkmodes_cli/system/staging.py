"""Outputs that appear whole or not at all, and scratch space that does not outlive its owner.

Work in progress is `.NAME.TOKEN.partial` beside its target, and its owner holds a lock on
`.NAME.TOKEN.lock`. A lock that can be taken therefore marks the leftovers of a killed process.
"""

import contextlib
import ctypes
import glob
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bkmodes_cli.errors import InputError

from .files import sync, try_lock

TOKEN_LENGTH = 12
AT_CURRENT_DIRECTORY, RENAME_EXCHANGE = -100, 2


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _clean_up(lock: Path, target: Path) -> None:
    replaced = lock.with_suffix(".replaced")
    if replaced.exists() and not target.exists():  # killed between the two renames of a swap
        replaced.rename(target)
    for path in (lock.with_suffix(".partial"), replaced, lock):
        remove(path)


def clear_leftovers(target: Path) -> None:
    for lock in target.parent.glob(f".{glob.escape(target.name)}.{'?' * TOKEN_LENGTH}.lock"):
        with contextlib.suppress(OSError), lock.open("r+") as file:
            if try_lock(file.fileno()):
                _clean_up(lock, target)


@contextlib.contextmanager
def _claim(target: Path, remedy: str) -> Iterator[Path]:
    lock = target.with_name(f".{target.name}.{os.urandom(TOKEN_LENGTH // 2).hex()}.lock")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = lock.open("x")
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write in {target.parent}: {reason}. {remedy}") from None
    try:
        try_lock(file.fileno())
        yield lock.with_suffix(".partial")
    finally:
        file.close()  # first, because NFS keeps a stub of a file that is removed while open
        _clean_up(lock, target)


@contextlib.contextmanager
def scratch_directory(parent: Path | None) -> Iterator[Path]:
    # Named by host, because on some shared file systems a lock is seen only on its own node.
    name = f"bkmodes-{os.getuid()}-{os.uname().nodename[:64]}"
    target = Path(parent or tempfile.gettempdir()) / name
    clear_leftovers(target)
    with _claim(target, "Choose another --scratch directory.") as path:
        path.mkdir(0o700)
        yield path


def _swap(new: Path, target: Path) -> None:
    exchange = getattr(ctypes.CDLL(None), "renameat2", None)
    names = (AT_CURRENT_DIRECTORY, bytes(new), AT_CURRENT_DIRECTORY, bytes(target))
    if exchange is None or exchange(*names, RENAME_EXCHANGE):
        target.rename(new.with_suffix(".replaced"))
        new.rename(target)


@contextlib.contextmanager
def staged_directory(
    target: Path, force: bool, objection: Callable[[Path], str | None]
) -> Iterator[Path]:
    """A directory to fill, which then becomes `target`.

    `objection` says why an existing one must not be replaced even by force, if it must not.
    """
    shown, target = target, target.resolve()

    def is_taken() -> bool:
        if not target.exists() or (target.is_dir() and not any(target.iterdir())):
            return False
        if reason := objection(target):
            raise InputError(
                f"{shown} already exists and {reason}, so not even --force replaces it. "
                "Choose another -o, or move it away."
            )
        if not force:
            raise InputError(f"{shown} already exists. Choose another -o, or add --force.")
        return True

    if target == Path.cwd() or not target.name:
        raise InputError(f"The output cannot be the directory {shown} itself. Name one inside it.")
    clear_leftovers(target)
    is_taken()
    with _claim(target, "Choose another -o.") as path:
        path.mkdir()
        yield path
        if is_taken():
            _swap(path, target)
        else:
            path.rename(target)
        sync(target.parent)


@contextlib.contextmanager
def staged_file(target: Path, force: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A path to write, which then becomes `target`. A device or a pipe is written directly."""
    if target.is_dir():
        raise InputError(f"{target} is a directory. Give -o the name of a file.")
    if target.exists():
        if not target.is_file() or target.parent == Path("/dev"):
            yield target
            return
        if any(path.exists() and path.samefile(target) for path in inputs):
            raise InputError(f"{target} is also an input. Choose another -o.")
        if not force:
            raise InputError(f"{target} already exists. Choose another -o, or add --force.")
    target = target.resolve()
    clear_leftovers(target)
    with _claim(target, "Choose another -o.") as path:
        yield path
        sync(path)
        path.replace(target)
