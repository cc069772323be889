"""The pool's protocol, compiling in groups, and the parts of numba that are replaced."""

import ast
import re
import sys
from pathlib import Path

import pytest
from support import COMMAND, ROOT, run_process, tie_heavy, write_codes

from bkmodes_cli.errors import BkmodesError
from bkmodes_cli.kernels import CORE, GROUPS, records
from bkmodes_cli.native import building, cache, library

KERNELS = ROOT / "bkmodes_cli" / "kernels"
TINY_CALLS = """
import numpy as np
from bkmodes_cli.native.pool import Pool
pool, codes, wanted = Pool(2), np.zeros((2, 1), np.uint8), np.zeros(1, np.uint8)
counts = np.zeros((2, 1), np.int32)
for _ in range(100_000):
    pool.run("matches.count_matches", 2, codes, 1, wanted, counts)
print(*counts.ravel())
"""
# Hands out kernels that are already built, and says which groups it is asked to compile.
SPIED_ON = """
import pathlib, sys
from bkmodes_cli.cli.main import run
from bkmodes_cli.native import building, cache
def compile(groups):
    print(*groups)
    built = cache.decode_units(pathlib.Path(sys.argv[1]).read_bytes())
    return {group: built[group] for group in groups}
building.compile_groups = compile
sys.exit(run([*sys.argv[2:], "--quiet"]))
"""


@pytest.mark.parametrize("closes_meanwhile", [False, True])
def test_a_helper_enters_only_a_call_that_is_still_open(monkeypatch, closes_meanwhile):
    """The loop runs as plain Python, so that the caller can close at the worst moment."""
    from bkmodes_cli.kernels.pool import worker_loop

    board, entered = [0] * records.BOARD_WORDS, []
    board[records.OPEN_CALL], board[records.CREW], board[records.PATIENCE] = 7, 2, 3

    def add(words, index, value):
        if closes_meanwhile:  # the caller has seen nobody inside, and freed the frame
            words[records.OPEN_CALL] = 0
        words[index] += value

    stand_ins = {
        "words_at": lambda address: board,
        "read": list.__getitem__,
        "add": add,
        "pause": lambda: None,
        "_work": lambda *arguments: entered.append(board[records.INSIDE]),
    }
    for name, stand_in in stand_ins.items():
        monkeypatch.setattr(worker_loop, name, stand_in)
    worker_loop.help_out(0, 1)
    assert entered == ([] if closes_meanwhile else [1]) and board[records.INSIDE] == 0


def test_many_tiny_calls():
    done = run_process("-c", TINY_CALLS, command=COMMAND[:1])
    assert (done.returncode, done.stdout) == (0, "100000 100000\n")


def test_a_command_compiles_only_the_groups_that_it_calls():
    built, _ = cache.find(cache.entry_name(), GROUPS)

    def compiled(call):
        arguments = ("-c", SPIED_ON, built, *call.split())
        done = run_process(*arguments, command=COMMAND[:1], env={"BKMODES_CACHE_DIR": "cache"})
        assert done.returncode == 0, done.stderr
        return set(done.stdout.split())

    write_codes("t.csv", tie_heavy(0, 9000, 6))
    assert compiled("fit t.csv -k 9 -o a") == {CORE}
    assert compiled("fit t.csv -k 9 -o b --refine 1") == {"measures", "swaps"}
    assert compiled("warmup") == set(GROUPS) - {CORE, "measures", "swaps"}
    assert compiled("warmup") == set() and len(list(Path("cache").glob("*.bin"))) == 1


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


def test_a_numba_that_lacks_a_hook_is_named(monkeypatch):
    code = (
        "import runpy; from numba.core import codegen; del codegen.JITCPUCodegen.set_env\n"
        "runpy.run_module('bkmodes_cli.native.compiler', run_name='__main__')"
    )
    monkeypatch.setattr(building, "COMPILER", [sys.executable, "-c", code])
    with pytest.raises(BkmodesError, match=r"^numba [\d.]+ has no set_env, .* Install bkmodes"):
        building.compile_groups(["scores"])
