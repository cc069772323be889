"""Numba kernels: arrays in, arrays out.

Only `records` is imported by the running program. The other modules are imported by the compiler
process (see `native`), so that a warm start never pays for importing numba.
"""

# Dealt out in turn to the compiler processes, so the slowest come first.
MODULES = (
    "assign", "swaps", "text", "bisect", "tidy", "partition",
    "pack", "columns", "distinct", "select", "modes", "silhouette", "helping",
)  # fmt: skip
