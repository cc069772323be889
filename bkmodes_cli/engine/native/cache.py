"""Compiled kernels on disk: one checksummed file for each source, compiler and CPU.

A file has the groups of kernels that have been needed so far, and is replaced when one is added.
"""

import contextlib
import hashlib
import importlib.util
import json
import os
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

ENGINE = Path(__file__).parent.parent
SYMBOL_PREFIX = "bkmodes."
WRONG_NUMBA = 3  # the compiler's exit status, with a message for the user


def cpu() -> tuple[str, str]:
    """Return LLVM's name and features of the host's CPU, or those in numba's variables."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every platform
            features = ""
    return name or llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    relocation = "pic" if target.name.startswith("ppc") else relocation
    return target.create_target_machine(
        cpu=name, features=features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


class Unit(NamedTuple):
    """Object code, with what a caller must know about the kernels in it."""

    signatures: dict[str, Any]
    tile: int
    code: bytes


Groups = dict[str, list[Unit]]


def encode_units(groups: Groups) -> bytes:
    units = [(group, unit) for group, of_group in groups.items() for unit in of_group]
    index = json.dumps([[group, u.signatures, u.tile, len(u.code)] for group, u in units])
    body = b"".join([index.encode(), b"\n", *(unit.code for _, unit in units)])
    return hashlib.sha256(body).digest() + body


def decode_units(data: bytes) -> Groups:
    """Unpack a cache file. Damaged data gives no groups."""
    if hashlib.sha256(data[32:]).digest() != data[:32]:
        return {}
    index, _, code = data[32:].partition(b"\n")
    groups: Groups = {}
    start = 0
    for group, signatures, tile, size in json.loads(index):
        groups.setdefault(group, []).append(Unit(signatures, tile, code[start : start + size]))
        start += size
    return groups


def entry_name() -> str:
    """A file name that changes with anything that changes the machine code."""
    sources = [*sorted((ENGINE / "kernels").rglob("*.py")), *sorted(ENGINE.glob("native/*.py"))]
    numba = importlib.util.find_spec("numba")  # importing it would cost more than a small fit
    if numba and numba.origin:
        sources += Path(numba.origin).parent.glob("_version.py")
    switches = [os.environ.get(name) for name in ("BKMODES_CHECK_BOUNDS", "BKMODES_TILE")]
    digest = hashlib.sha256(repr((cpu(), llvmlite.__version__, os.uname()[0], switches)).encode())
    for source in sources:
        digest.update(source.read_bytes())
    return f"kernels-{cpu()[0]}-{digest.hexdigest()[:20]}.bin"


def directories() -> list[Path]:
    """List the cache directories, best first. The first writable one takes new entries."""
    found = []
    if chosen := os.environ.get("BKMODES_CACHE_DIR"):
        found.append(Path(chosen))
    elif base := os.environ.get("XDG_CACHE_HOME"):
        found.append(Path(base) / "bkmodes")
    elif (home := Path(os.path.expanduser("~"))).is_dir():
        found.append(home / ".cache" / "bkmodes")
    with contextlib.suppress(OSError):
        found.append(Path(tempfile.gettempdir()) / _private_name())
    return found


def _private_name() -> str:
    return f"bkmodes-cache-{os.getuid()}"


def _trusted(directory: Path) -> bool:
    """Whether its code may be run. Anyone can plant a directory in /tmp."""
    if directory.name != _private_name():
        return True
    status = directory.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def find(name: str, wanted: Collection[str]) -> tuple[Path | None, Groups]:
    """Return the first file that has all wanted groups; else no path, and the groups found."""
    gathered: Groups = {}
    for directory in directories():
        with contextlib.suppress(OSError):
            groups = decode_units((directory / name).read_bytes()) if _trusted(directory) else {}
            if all(group in groups for group in wanted):
                return directory / name, groups
            gathered |= groups
    return None, gathered


def writable_directory() -> Path | None:
    for directory in directories():
        with contextlib.suppress(OSError):
            mode = 0o700 if directory.name == _private_name() else 0o777
            directory.mkdir(mode, parents=True, exist_ok=True)
            if _trusted(directory) and os.access(directory, os.W_OK):
                return directory
    return None
