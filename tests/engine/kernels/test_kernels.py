import ast
import re

from support import ROOT

from bkmodes_cli.engine.kernels import GROUPS
from bkmodes_cli.engine.native import library

KERNELS = ROOT / "bkmodes_cli" / "engine" / "kernels"


def test_each_kernel_is_in_one_group_and_describes_its_arrays():
    modules = []
    for path in KERNELS.rglob("*.py"):
        functions = (n for n in ast.parse(path.read_text()).body if isinstance(n, ast.FunctionDef))
        marked = {f: ast.unparse(f.decorator_list[0]) for f in functions if f.decorator_list}
        if {"kernel", "exported"} & set(marked.values()):
            modules.append(f"{path.parent.name}.{path.stem}")
        for kernel in (function for function, mark in marked.items() if mark == "kernel"):
            text = ast.get_docstring(kernel) or ""
            described = " ".join(re.findall(r"^([\w, ]+):", text, re.MULTILINE))
            for argument in kernel.args.args:
                if re.fullmatch(r"[UIF]\d+(x2)?", ast.unparse(argument.annotation)):
                    assert argument.arg in re.findall(r"\w+", described), kernel.name
            assert re.search(r"Writ|Updat|Add", text) and "task" in text.lower(), kernel.name
    assert sorted(modules) == sorted(module for own in GROUPS.values() for module in own)
    assert len(library.GROUP_OF) == len(modules)
