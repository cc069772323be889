import os
from pathlib import Path

import pytest

from bkmodes_cli.engine.system import limits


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
