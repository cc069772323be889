"""Limits on threads and memory, and the kernel cache."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import COMMAND, ROOT, run_process

from bkmodes_cli.engine.native import cache, library

PACKAGE = ROOT / "bkmodes_cli"

# Stands in for the compiler with the kernels that are already built, and says when it is called.
COLD_START = """
import pathlib, sys, time
from bkmodes_cli.engine.native import building, cache, library
def compile(groups):
    print("compiled"); time.sleep(0.5)
    return cache.decode_units(pathlib.Path(sys.argv[1]).read_bytes())
building.compile_groups = compile
print(library.load().path)
"""


def cold_start(**env):
    done = run_process("-c", COLD_START, library.load().path, command=COMMAND[:1], env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_sixteen_cold_starts_compile_once():
    with ThreadPoolExecutor(16) as starts:
        outputs = list(starts.map(lambda _: cold_start(BKMODES_CACHE_DIR="cache"), range(16)))
    assert sum("compiled" in output for output in outputs) == 1
    assert len({output[-1] for output in outputs}) == 1


def test_a_corrupt_entry_is_compiled_again():
    entry = Path(cold_start(BKMODES_CACHE_DIR="cache")[-1])
    entry.write_bytes(entry.read_bytes()[:-9] + bytes(range(9)))
    assert [len(cold_start(BKMODES_CACHE_DIR="cache")) for _ in range(2)] == [2, 1]


def test_cpu_types_get_entries_of_their_own(monkeypatch):
    native = cache.entry_name()
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+sse2")
    assert cache.entry_name() != native


def test_with_no_home_the_cache_is_private_and_temporary():
    homeless = {"HOME": "/nonexistent", "XDG_CACHE_HOME": "", "BKMODES_CACHE_DIR": ""}
    entry = Path(cold_start(**homeless)[-1])
    assert entry.parent.parent == Path(os.environ["TMPDIR"]) and len(cold_start(**homeless)) == 1
    entry.parent.chmod(0o777)  # now anyone could have planted it
    assert cold_start(**homeless) == ["compiled", "None"]


def test_an_unwritable_cache_is_read_and_else_passed_over():
    Path("blocked").touch()
    assert Path(cold_start(BKMODES_CACHE_DIR="blocked/cache")[-1]).parent.name.startswith(
        "bkmodes-cache"
    )
    Path("site").mkdir()
    shutil.copy(library.load().path, "site")
    Path("site").chmod(0o555)
    assert cold_start(BKMODES_CACHE_DIR="site") == [f"site/{cache.entry_name()}"]
    Path("site").chmod(0o755)


@pytest.mark.long
@pytest.mark.slow
def test_warmup_really_compiles_says_so_and_writes_only_the_cache():
    before, env = (
        set(PACKAGE.rglob("*")),
        {"BKMODES_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "empty; run bkmodes warmup" in run_process("info", env=env).stdout
    first, second = (run_process("warmup", env=env) for _ in range(2))
    assert (
        "Compiling" in first.stderr and second.stderr == "" and "ready in cache/" in second.stdout
    )
    assert set(PACKAGE.rglob("*")) == before
