"""bkmodes info and bkmodes warmup"""

import platform
import subprocess
import sys
from typing import Any

from bkmodes_cli.engine.kernels import CORE, GROUPS
from bkmodes_cli.errors import BkmodesError
from bkmodes_cli.version import VERSION

from .console import Console
from .options import OutputFlags

PACKAGES = ("numpy", "numba", "llvmlite", "pyarrow", "typer", "rich", "mpi4py", "matplotlib")
VECTOR_FEATURES = ("sse2", "sse4.2", "avx2", "avx512bw", "neon", "sve", "vsx")
# In a child, and without starting MPI: a login node may not allow that.
ASK_MPI = (
    "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; "
    "print(MPI.Get_library_version().splitlines()[0])"
)


def _versions() -> dict[str, str]:
    from importlib import metadata

    found = {"bkmodes": VERSION, "python": platform.python_version()}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def _mpi_library() -> str | None:
    done = subprocess.run([sys.executable, "-c", ASK_MPI], capture_output=True, text=True)
    return None if done.returncode else " ".join(done.stdout.strip("\0\n").split())


def info(flags: OutputFlags) -> None:
    """Show the versions, vector instructions, threads, kernel cache and MPI library."""
    from bkmodes_cli.engine.native import cache
    from bkmodes_cli.engine.native.cache import cpu
    from bkmodes_cli.engine.system.limits import available_memory, available_threads

    name, features = cpu()
    path, groups = cache.find(cache.entry_name(), GROUPS)
    usable_path, _ = cache.find(cache.entry_name(), [CORE])
    state = (
        "compiled" if path else f"{'partly compiled' if groups else 'empty'}; run bkmodes warmup"
    )
    found = path or usable_path
    facts: dict[str, Any] = {
        "versions": _versions(),
        "cpu": name,
        "vector_instructions": [f for f in VECTOR_FEATURES if f"+{f}" in features.split(",")],
        "threads": available_threads(),
        "memory_limit": available_memory(),
        "cache": str(found.parent if found else next(iter(cache.directories()), "")),
        "compiled": bool(found),
        "all_compiled": bool(path),
        "mpi": _mpi_library(),
    }
    memory = facts["memory_limit"]
    shown = {
        "versions": ", ".join(" ".join(pair) for pair in facts["versions"].items()),
        "cpu": name,
        "vectors": ", ".join(facts["vector_instructions"]) or "the CPU's own",
        "threads": facts["threads"],
        "memory": f"{memory / 2**30:.1f} GiB allowed" if memory else "no limit",
        "cache": f"{facts['cache']} ({state})",
        "mpi": facts["mpi"] or "none; it needs the mpi extra and an MPI library",
    }
    lines = [f"{title:10}{value}" for title, value in shown.items()]
    Console(flags.quiet, flags.json).result(facts, lambda: lines, is_summary=False)


def warmup(flags: OutputFlags) -> None:
    """Compile all kernels for this CPU now, so that no later run has to."""
    from bkmodes_cli.engine.native import library

    console = Console(flags.quiet, flags.json)
    if (path := library.load(console.say, list(GROUPS)).path) is None:
        raise BkmodesError(
            "The kernels cannot be saved. Set BKMODES_CACHE_DIR to a writable place."
        )
    console.result({"cache": str(path)}, lambda: [f"The kernels are ready in {path}"])
