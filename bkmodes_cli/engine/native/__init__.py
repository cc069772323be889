"""Compiling, caching and calling the kernels.

Numba compiles them once, in a child process, to plain object code. Later runs load that code with
llvmlite and call it through ctypes, which releases the GIL. This avoids numba's start-up time, its
thread pool and its cache, which takes no lock and misses changes to callees.
"""
