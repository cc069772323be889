"""The child process that turns kernel modules into object code: module names in, a unit out."""

import gc
import importlib
import sys

import llvmlite.binding as llvm
from numba.core import codegen

from bkmodes_cli.kernels.dialect.entry import DECLARED, STEPS, describe, entry_point
from bkmodes_cli.kernels.dialect.vectors import TILE

from .cache import Unit, encode_units
from .target import target_machine


def _skip_unused_work() -> None:
    """Numba optimises and JIT-compiles each function, but only its IR is used here.

    Skipping that halves the compile time. If numba renames a hook, the work merely comes back.
    """
    hooks = [
        (codegen.JITCodeLibrary, "_optimize_functions"),
        (codegen.JITCodeLibrary, "_optimize_final_module"),
        (codegen.JITCodeLibrary, "_finalize_specific"),
        (codegen.JITCPUCodegen, "_add_module"),
        (codegen.JITCPUCodegen, "set_env"),
    ]
    if all(hasattr(owner, name) for owner, name in hooks):
        for owner, name in hooks:
            setattr(owner, name, lambda *arguments: None)


def compile_modules(names: list[str]) -> Unit:
    _skip_unused_work()
    for name in names:
        importlib.import_module(f"bkmodes_cli.kernels.{name}")
    machine = target_machine()
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for function in DECLARED:
        entry = entry_point(function)
        part = llvm.parse_assembly(entry.inspect_llvm())
        part.get_function(entry.native_name).name = f"bkmodes_{function.__name__}"
        module.link_in(part)
    mangled_steps = [f"{len(name)}{name}B" for name in STEPS]
    for defined in module.functions:
        if not defined.is_declaration and not defined.name.startswith("bkmodes_"):
            defined.linkage = "internal"
            if any(name in defined.name for name in mangled_steps):
                defined.add_function_attribute("noinline")
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # Hot loops use explicit vectors; unrolling the others only costs compile time.
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    needed = [f.name for f in module.functions if f.is_declaration]
    if foreign := [name for name in needed if not name.startswith(("llvm.", "mem"))]:
        raise RuntimeError(f"a kernel can raise or allocate: it calls {foreign}")
    signatures = {function.__name__: describe(function) for function in DECLARED}
    return Unit(signatures, TILE, machine.emit_object(module))


if __name__ == "__main__":
    gc.disable()  # the process is short-lived, and collecting is a tenth of its time
    sys.modules["scipy"] = None  # type: ignore[assignment]  # numba would import it for nothing
    sys.stdout.buffer.write(encode_units([compile_modules(sys.argv[1:])]))
