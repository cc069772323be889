"""Numba kernels: arrays in, arrays out.

Only `records` is imported by the running program. The other modules are imported by the compiler
process (see `native`), so that a warm start never pays for importing numba.
"""

MODULES = (
    "assign",
    "bisect",
    "text",
    "pack",
    "distinct",
    "select",
    "tidy",
    "columns",
    "modes",
    "partition",
)
