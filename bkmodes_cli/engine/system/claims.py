"""Work in progress, named so that any process can tell whether its owner is dead.

Work on NAME lies beside it as `.NAME.HOST-PID-RANDOM.partial`. The name is there from the first
moment, and needs no lock: on many shared file systems a lock is seen only on its own node. Only the
owner's host can see that it has died, so other hosts leave its work alone until it is very old.
"""

import contextlib
import fnmatch
import functools
import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

PARTIAL, REPLACED = ".partial", ".replaced"  # the new output, and the old one during a swap
ABANDONED_AFTER = 30 * 24 * 3600  # seconds without a change; longer than any job
# A name without a process, and a lock file beside it, may be left over from format 1.
NAME = re.compile(
    r"\.(?P<target>.+)\.(?P<host>[0-9a-f]{12})(?:-(?P<pid>[0-9]{1,9})-[0-9a-f]{8})?"
    r"\.(?:partial|replaced|lock)",
    re.DOTALL,
)
MARKERS_OF_OTHERS = (
    ".snakemake_timestamp",
    ".~lock.*#",  # LibreOffice, while a file is open
    "~$*",  # Excel, likewise
    ".nfs????????*",  # NFS, while a deleted file is open
    ".DS_Store",
    "._*",  # macOS, on a foreign file system
    "Thumbs.db",
    "desktop.ini",
)


@functools.cache
def this_host() -> str:
    """Name this host. Two processes get the same name only if they see the same process numbers."""
    facts = [os.uname().nodename]
    with contextlib.suppress(OSError):
        facts.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        facts.append(os.readlink("/proc/self/ns/pid"))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def is_claim(path: Path) -> bool:
    return bool(NAME.fullmatch(path.name))


def is_marker(path: Path) -> bool:
    """Whether it is a marker or lock file of another program, which holds nobody's work."""
    is_named_so = any(fnmatch.fnmatchcase(path.name, pattern) for pattern in MARKERS_OF_OTHERS)
    return is_named_so and not path.is_dir()


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            path.unlink()


def _has_ended(pid: int) -> bool:
    try:
        os.kill(pid, 0)
        state = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except ProcessLookupError:
        return True
    except OSError:  # another user's process, or a system without /proc
        return False
    return state == "Z"  # dead, though its parent has not asked yet


def _is_abandoned(path: Path, name: re.Match[str]) -> bool:
    if name["pid"] and name["host"] == this_host():
        return _has_ended(int(name["pid"]))
    changes = (each.lstat().st_mtime for each in (path, *path.glob("*")))
    return time.time() - max(changes) > ABANDONED_AFTER


def _put_back(replaced: Path, target: Path) -> None:
    """Restore the old output, after a stop between the two renames of a swap."""
    if replaced.exists() and not target.exists():
        replaced.rename(target)
        replaced.with_suffix(".lock").unlink(missing_ok=True)


def clear_leftovers(target: Path) -> None:
    """Remove what killed processes left of their work on `target`."""
    try:
        names = [NAME.fullmatch(name) for name in os.listdir(target.parent)]
    except OSError:
        return
    for name in (name for name in names if name and name["target"] == target.name):
        path = target.with_name(name[0])
        with contextlib.suppress(OSError):  # another process may be clearing it too
            if path.suffix == REPLACED:
                _put_back(path, target)
            if _is_abandoned(path, name):
                remove(path)


@contextlib.contextmanager
def claimed(target: Path) -> Iterator[Path]:
    """Yield an unused name beside `target`. Whatever is still there at the end is removed."""
    owner = f"{this_host()}-{os.getpid()}-{os.urandom(4).hex()}"
    path = target.with_name(f".{target.name}.{owner}{PARTIAL}")
    try:
        yield path
    finally:
        _put_back(path.with_suffix(REPLACED), target)
        remove(path.with_suffix(REPLACED))
        remove(path)
