"""Every private part of numba that is replaced.

docs/internals/native.md says what to check in a new version of numba.
"""

from typing import Any

import numba
from numba import types
from numba.core import codegen


class HookMissing(Exception):
    """This numba lacks something that is replaced here."""


def _replace(owner: Any, name: str, replacement: Any) -> Any:
    """Replace an attribute that must exist, and return what it was."""
    if not hasattr(owner, name):
        raise HookMissing(
            f"numba {numba.__version__} has no {name}, which bkmodes needs to compile its kernels. "
            "Install bkmodes again with pip, which then chooses a numba that it was tested with."
        )
    original = getattr(owner, name)
    setattr(owner, name, replacement)
    return original


def compile_once(dispatcher: Any) -> Any:
    """Stop numba from compiling a function again for each constant that it is called with."""

    def without_constants(args: Any, kws: Any) -> Any:
        return resolve([*map(types.unliteral, args)], kws)

    resolve = _replace(dispatcher, "get_call_template", without_constants)
    return dispatcher


def collect_ir() -> list[Any]:
    """From now on numba only builds modules of LLVM IR, into the list returned.

    It would go on to link each function with its callees, optimise it and load it. Doing that once
    for all functions takes under half the time.
    """
    modules: list[Any] = []
    library = codegen.JITCodeLibrary
    _replace(library, "add_ir_module", lambda self, module: modules.append(module))
    _replace(library, "finalize", lambda self: None)
    _replace(library, "get_pointer_to_function", lambda self, name: 0)
    _replace(codegen.JITCPUCodegen, "set_env", lambda self, name, environment: None)
    return modules
