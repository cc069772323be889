"""The child process that turns kernel modules into object code: module names in, a unit out."""

import gc
import importlib
import os
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from bkmodes_cli.engine.kernels.dialect import entry
from bkmodes_cli.engine.kernels.dialect.numba_hooks import HookMissing, collect_ir
from bkmodes_cli.engine.kernels.dialect.vectors import TILE

from .cache import SYMBOL_PREFIX, WRONG_NUMBA, Unit, encode_units, target_machine


def _module_of(function: Callable[..., Any]) -> str:
    return function.__module__.removeprefix("bkmodes_cli.engine.kernels.")


def _call_name(function: Callable[..., Any]) -> str:
    """Name a kernel as `Pool.run` is given it, such as swaps.audit."""
    return f"{_module_of(function).rpartition('.')[2]}.{function.__name__}"


def _keep_steps_as_calls(source: Any) -> None:
    mangled_steps = [f"{len(name)}{name}B" for name in entry.STEPS]
    for function in source.functions:
        if not function.is_declaration and any(name in function.name for name in mangled_steps):
            function.attributes.add("noinline")


def _linked(sources: list[Any], symbols: dict[str, str], machine: Any) -> Any:
    """Link one module, which exports only the given symbols, under their call names."""
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for source in sources:
        _keep_steps_as_calls(source)
        module.link_in(llvm.parse_assembly(str(source)))
    for function in module.functions:
        if function.name in symbols:
            function.name = SYMBOL_PREFIX + symbols[function.name]
        elif not function.is_declaration:
            function.linkage = "internal"
    return module


def _optimise(module: Any, machine: Any) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # Hot loops use explicit vectors; unrolling the others only costs compile time.
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    needed = [function.name for function in module.functions if function.is_declaration]
    if foreign := [name for name in needed if not name.startswith(("llvm.", "mem"))]:
        raise RuntimeError(f"a kernel can raise or allocate: it calls {foreign}")


def compile_modules(names: list[str]) -> Unit:
    sources = collect_ir()
    for name in names:
        importlib.import_module(f"bkmodes_cli.engine.kernels.{name}")
    # A module may import steps from another, whose kernels belong to another unit.
    kernels = [function for function in entry.KERNELS if _module_of(function) in names]
    symbols = {entry.compile_kernel(function): _call_name(function) for function in kernels}
    symbols |= {entry.compile_exported(each): _call_name(each) for each in entry.EXPORTED}
    machine = target_machine()
    module = _linked(sources, symbols, machine)
    _optimise(module, machine)
    signatures = {_call_name(function): entry.describe(function) for function in kernels}
    signatures |= {_call_name(function): [] for function in entry.EXPORTED}
    return Unit(signatures, TILE, machine.emit_object(module))


if __name__ == "__main__":
    gc.disable()  # the process is short-lived, and collecting is a tenth of its time
    sys.modules["scipy"] = None  # type: ignore[assignment]  # numba would import it for nothing
    try:
        unit = compile_modules(sys.argv[1:])
    except HookMissing as error:
        print(error, file=sys.stderr)
        sys.exit(WRONG_NUMBA)
    sys.stdout.buffer.write(encode_units({"": [unit]}))
    sys.stdout.flush()
    os._exit(0)  # taking numba's objects apart would only cost time
