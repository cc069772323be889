"""Limits on threads and memory, and the kernel cache."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import COMMAND, run_process, same_files

from bkmodes_cli.native import cache, library
from bkmodes_cli.system import limits, workspace

# Stands in for the compiler with the kernels that are already built, and says when it is called.
COLD_START = """
import pathlib, sys, time
from bkmodes_cli.native import building, cache, library
def compile(groups):
    print("compiled"); time.sleep(0.5)
    return cache.decode_units(pathlib.Path(sys.argv[1]).read_bytes())
building.compile_groups = compile
print(library.load().path)
"""


@pytest.fixture
def cgroup(monkeypatch):
    def write(membership, files):
        Path("own").write_text(membership)
        for name, content in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(content)

    monkeypatch.setattr(limits, "CGROUP_ROOT", Path())
    monkeypatch.setattr(limits, "OWN_CGROUPS", Path("own"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return write


def test_threads_are_the_least_of_mask_quota_and_slurm(cgroup, monkeypatch):
    assert limits.available_threads() == 64
    cgroup("0::/job/step\n", {"job/cpu.max": "1150000 100000", "job/step/cpu.max": "max 100000"})
    assert limits.available_threads() == 12
    cgroup(
        "3:cpu,cpuacct:/j\n",
        {"cpu,cpuacct/j/cpu.cfs_quota_us": "800", "cpu,cpuacct/j/cpu.cfs_period_us": "100"},
    )
    assert limits.available_threads() == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert limits.available_threads() == 3


def test_memory_comes_from_the_cgroup_or_slurm(cgroup, monkeypatch):
    cgroup("4:memory:/j\n", {"memory/j/memory.limit_in_bytes": str(2**63 - 4096)})
    assert limits.available_memory() is None
    cgroup("0::/j\n", {"j/memory.max": str(8 << 30)})
    assert limits.available_memory() == limits.parse_size("8G")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert limits.available_memory() == limits.parse_size("1500MB")


def test_ranks_share_a_nodes_limit_and_not_a_tasks(cgroup, monkeypatch):
    for name, value in {"MEM_PER_CPU": 500, "CPUS_PER_TASK": 3, "CPUS_ON_NODE": 12}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert limits.available_memory(n_on_node=4) == 1500 << 20
    assert limits.available_memory(n_on_node=12) == 500 << 20  # more ranks than tasks
    files = {"j/memory.max": str(4 << 30), "j/task_1/memory.max": str(1200 << 20)}
    cgroup("0::/j/task_1\n", files | {"j/cpu.max": "800 100"})
    assert [limits.available_memory(n) for n in (2, 4)] == [1200 << 20, 1 << 30]
    assert limits.available_threads(64, n_on_node=4) == 2


def test_pyarrow_gets_the_same_threads(cli, monkeypatch):
    import pyarrow

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    cli("generate puf --rows 99 -o t.parquet")
    counts, before = [], pyarrow.cpu_count()
    monkeypatch.setattr(pyarrow, "set_cpu_count", counts.append)
    assert cli.json("fit t.parquet -k 2")["threads"] == 1 and counts == [1, before]


def test_working_in_scratch_files_changes_nothing(cli, monkeypatch):
    monkeypatch.setattr(workspace, "SMALL", 1000)
    cli("generate planted --rows 20000 --duplicates 0.5 -o t.csv")
    assert cli.json("fit t.csv -k 20 --refine 1 -o a --max-memory 8G")["spilled_bytes"] == 0
    assert cli.json("fit t.csv -k 20 --refine 1 -o b --max-memory 1M")["spilled_bytes"] > 500_000
    assert same_files("a", "b")
    assert "not a size" in cli.refuses("fit t.csv -k 2 --max-memory 12")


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
        set(cache.PACKAGE.rglob("*")),
        {"BKMODES_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "empty; run bkmodes warmup" in run_process("info", env=env).stdout
    first, second = (run_process("warmup", env=env) for _ in range(2))
    assert (
        "Compiling" in first.stderr and second.stderr == "" and "ready in cache/" in second.stdout
    )
    assert set(cache.PACKAGE.rglob("*")) == before


def test_info(cli):
    facts = cli.json("info")
    assert facts["compiled"] and facts["threads"] == limits.available_threads()
    assert {"bkmodes", "numba", "pyarrow"} <= facts["versions"].keys() and "MPI" in facts["mpi"]
