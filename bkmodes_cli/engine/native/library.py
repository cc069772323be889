"""The loaded kernels of this process."""

import ctypes
import mmap
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from bkmodes_cli.engine.kernels import CORE, GROUPS
from bkmodes_cli.errors import BkmodesError

from . import cache

Announce = Callable[[str], None]  # tells the user that there will be a wait
GROUP_OF = {module.rpartition(".")[2]: group for group, names in GROUPS.items() for module in names}


def silently(message: str) -> None:
    pass


class Kernel(NamedTuple):
    address: int
    parameters: list[Any]


class Library:
    def __init__(self) -> None:
        self.tile = 0
        self.path: Path | None = None  # of the latest load; None if no cache could be written
        self._kernels: dict[str, Kernel] = {}
        self._engines: dict[str, Any] = {}  # by group; they own the executable memory
        self._loading = threading.Lock()

    def kernel(self, name: str, announce: Announce) -> Kernel:
        """Load a kernel, by its module's last name and its own, such as swaps.audit."""
        if name not in self._kernels:
            self.load([GROUP_OF[name.partition(".")[0]]], announce)
        return self._kernels[name]

    def load(self, groups: Sequence[str], announce: Announce) -> None:
        with self._loading:
            if not (wanted := [group for group in groups if group not in self._engines]):
                return
            require_executable_memory()
            name = cache.entry_name()
            self.path, found = cache.find(name, wanted)
            if self.path is None:
                from .building import fill_cache

                self.path, found = fill_cache(name, wanted, announce)
            for group in wanted:
                self._link(group, found[group])

    def _link(self, group: str, units: list[cache.Unit]) -> None:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), cache.target_machine())
        for unit in units:
            engine.add_object_file(llvm.ObjectFileRef.from_data(unit.code))
        engine.finalize_object()
        self._engines[group], self.tile = engine, units[0].tile
        for unit in units:
            for name, parameters in unit.signatures.items():
                address = engine.get_function_address(cache.SYMBOL_PREFIX + name)
                self._kernels[name] = Kernel(address, parameters)


_library = Library()


def load(announce: Announce = silently, groups: Sequence[str] = (CORE,)) -> Library:
    """Load the library with at least these groups. Those that no cache has are compiled first."""
    _library.load(groups, announce)
    return _library


def require_executable_memory() -> None:
    """Fail if memory cannot be made executable. LLVM would ignore that, and then crash."""
    system = ctypes.CDLL(None, use_errno=True)
    with mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE) as page:
        address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
        size = ctypes.c_size_t(mmap.PAGESIZE)
        if system.mprotect(address, size, mmap.PROT_READ | mmap.PROT_EXEC):
            raise BkmodesError(
                f"This system denies executable memory ({os.strerror(ctypes.get_errno())}), which "
                "the kernels need. Ask its administrator to allow it: `execmem` under SELinux, or "
                "MemoryDenyWriteExecute=no under systemd."
            )
