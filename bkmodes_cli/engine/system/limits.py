"""How many cores and how much memory this process may use."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from bkmodes_cli.errors import InputError

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
UNLIMITED = 2**60  # cgroup v1 spells "no limit" as a number near 2**63


def _cgroup_values(controller: str, *names: str) -> Iterator[tuple[list[str], bool]]:
    """Yield the words in the named files, for this process's cgroup and each one above it.

    With each comes whether that cgroup is one SLURM task's own.
    """
    try:
        lines = OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            directory = CGROUP_ROOT / controllers / level
            with contextlib.suppress(OSError):
                words = " ".join((directory / name).read_text() for name in names).split()
                yield words, bool(re.fullmatch("task_[0-9]+", level.name))


def _slurm_number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def own_cores() -> set[int]:
    """Return the cores of the affinity mask."""
    mask = getattr(os, "sched_getaffinity", None)
    return mask(0) if mask else set(range(os.cpu_count() or 1))


def unbound_cores() -> set[int]:
    """Return the cores that the affinity mask could have, had no launcher narrowed it."""
    narrowed = own_cores()
    with contextlib.suppress(OSError, AttributeError):
        os.sched_setaffinity(0, range(os.cpu_count() or 1))  # which the job's cpuset cuts down
        widest = own_cores()
        os.sched_setaffinity(0, narrowed)
        return widest
    return narrowed


def available_threads(n_cores: int | None = None, n_on_node: int = 1) -> int:
    """Return the least of the affinity mask, the cgroup quota and SLURM_CPUS_PER_TASK.

    An MPI rank gives its share of the mask, and the number of ranks that share the node.
    """
    limits = [n_cores or len(own_cores()), _slurm_number("SLURM_CPUS_PER_TASK")]
    for (quota, period), is_of_task in (
        *_cgroup_values("cpu", "cpu.max"),
        *_cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ):
        if quota.isdecimal():
            limits.append(math.ceil(int(quota) / int(period) / (1 if is_of_task else n_on_node)))
    return min(limit for limit in limits if limit)


def available_memory(n_on_node: int = 1) -> int | None:
    """Bytes allowed by the cgroup or by SLURM, if either sets a limit.

    A limit on the node is divided among its MPI ranks. One on a task is already a rank's own.
    """
    each_cpu = _slurm_number("SLURM_MEM_PER_CPU") << 20
    of_task = [each_cpu * (_slurm_number("SLURM_CPUS_PER_TASK") or 1)]
    shared = [
        _slurm_number("SLURM_MEM_PER_NODE") << 20,
        each_cpu * _slurm_number("SLURM_CPUS_ON_NODE"),
    ]
    for name in ("memory.max", "memory.limit_in_bytes"):
        for (value, *_), is_of_task in _cgroup_values("memory", name):
            if value.isdecimal() and int(value) < UNLIMITED:
                (of_task if is_of_task else shared).append(int(value))
    return min(filter(None, [*of_task, *(limit // n_on_node for limit in shared)]), default=None)


def parse_size(text: str) -> int:
    """Bytes in a size such as 800M or 1.5GB. Units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT])(?:I?B)?", text.strip().upper())
    if not match:
        raise InputError(f"{text!r} is not a size. Give a number and a unit, such as 800M or 4G.")
    return int(float(match[1]) * 1024 ** ("KMGT".index(match[2]) + 1))
