"""The loaded kernels of this process."""

import contextlib
import ctypes
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from bkmodes_cli.errors import BkmodesError
from bkmodes_cli.kernels import MODULES
from bkmodes_cli.system.files import locked, write_whole
from bkmodes_cli.system.limits import available_threads

from . import cache
from .target import cpu, target_machine

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
MOST_COMPILERS = 4


class Kernel(NamedTuple):
    address: int
    entry: Any  # the C function at that address
    parameters: list[Any]


class Library(NamedTuple):
    entries: dict[str, Kernel]
    tile: int
    path: Path | None  # None where no cache directory could be written
    engine: Any  # owns the executable memory


_library: Library | None = None
_loading = threading.Lock()


def load(announce: Callable[[str], None] = lambda message: None) -> Library:
    """The kernels, compiled first if no cache has them."""
    global _library
    with _loading:
        if _library is None:
            name = cache.entry_name()
            _library = _link(*(cache.find(name) or _fill_cache(name, announce)))
        return _library


def _fill_cache(name: str, announce: Callable[[str], None]) -> tuple[Path | None, list[cache.Unit]]:
    directory = cache.writable_directory()
    if directory is None:
        announce("Compiling kernels. Set BKMODES_CACHE_DIR to a writable directory to keep them.")
        return None, _compile()
    with locked(directory / f"{name}.lock", lambda: announce("Waiting for kernels to compile.")):
        if found := cache.find(name):
            return found
        announce("Compiling kernels for this CPU. Later runs reuse them.")
        units = _compile()
        with contextlib.suppress(OSError):  # a full cache disk must not stop the run
            write_whole(directory / name, cache.encode_units(units))
            return directory / name, units
        return None, units


def _compile() -> list[cache.Unit]:
    name, features = cpu()
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    # The compiler optimises the linked module once, so numba need not optimise each function.
    environment |= {"NUMBA_OPT": "0", "NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    environment["PYTHONPATH"] = os.pathsep.join(
        [*filter(None, sys.path), str(cache.PACKAGE.parent)]
    )
    n = min(available_threads(), MOST_COMPILERS)
    command = [sys.executable, "-P", "-m", "bkmodes_cli.native.compiler"]
    children = [
        subprocess.Popen(
            [*command, *MODULES[i::n]],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        for i in range(n)
    ]
    units = []
    try:
        for child in children:
            output, log = child.communicate()
            compiled = cache.decode_units(output)
            if child.returncode or not compiled:
                raise BkmodesError(
                    "The kernels did not compile. Check that numba works in this environment "
                    f"(python -c 'import numba'). It said: {log.decode(errors='replace')[-2000:]}"
                )
            units += compiled
    finally:
        for child in children:
            child.kill()
            child.wait()
    return units


def _link(path: Path | None, units: list[cache.Unit]) -> Library:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for unit in units:
        engine.add_object_file(llvm.ObjectFileRef.from_data(unit.code))
    engine.finalize_object()
    entries = {}
    for unit in units:
        for name, parameters in unit.signatures.items():
            address = engine.get_function_address(f"bkmodes_{name}")
            entries[name] = Kernel(address, ENTRY(address), parameters)
    return Library(entries, units[0].tile, path, engine)
