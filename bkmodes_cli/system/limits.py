"""How many cores and how much memory this process may use."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from bkmodes_cli.errors import InputError

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
UNLIMITED = 2**60  # cgroup v1 spells "no limit" as a number near 2**63


def _cgroup_values(controller: str, *names: str) -> Iterator[list[str]]:
    """The words in the named files, for this process's cgroup and each one above it."""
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
                yield " ".join((directory / name).read_text() for name in names).split()


def _slurm_number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def available_threads() -> int:
    """The least of the affinity mask, the cgroup quota and SLURM_CPUS_PER_TASK."""
    mask = getattr(os, "sched_getaffinity", None)
    limits = [len(mask(0)) if mask else os.cpu_count() or 1, _slurm_number("SLURM_CPUS_PER_TASK")]
    for quota, period in (
        *_cgroup_values("cpu", "cpu.max"),
        *_cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ):
        if quota.isdecimal():
            limits.append(-(-int(quota) // int(period)))
    return min(limit for limit in limits if limit)


def available_memory() -> int | None:
    """Bytes allowed by the cgroup or by SLURM, if either sets a limit."""
    limits = [
        _slurm_number("SLURM_MEM_PER_NODE") << 20,
        (_slurm_number("SLURM_MEM_PER_CPU") << 20) * (_slurm_number("SLURM_CPUS_PER_TASK") or 1),
    ]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += [int(v) for v, *_ in _cgroup_values("memory", name) if v.isdecimal()]
    return min((limit for limit in limits if 0 < limit < UNLIMITED), default=None)


def parse_size(text: str) -> int:
    """Bytes in a size such as 800M or 1.5GB. Units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT])(?:I?B)?", text.strip().upper())
    if not match:
        raise InputError(f"{text!r} is not a size. Give a number and a unit, such as 800M or 4G.")
    return int(float(match[1]) * 1024 ** ("KMGT".index(match[2]) + 1))
