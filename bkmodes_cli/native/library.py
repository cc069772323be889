"""The loaded kernels of this process."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from bkmodes_cli.kernels import CORE, GROUPS
from bkmodes_cli.system.executable_memory import require_executable_memory

from . import cache
from .target import target_machine

Announce = Callable[[str], None]  # tells the user that there will be a wait
GROUP_OF = {module.rpartition(".")[2]: group for group, own in GROUPS.items() for module in own}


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
        """`name` is a module's last name and a function's, such as assign.reassign."""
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
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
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
    """The library, with at least these groups. Those that no cache has are compiled first."""
    _library.load(groups, announce)
    return _library
