"""Threads, the serial share, where the time goes, and a build for AVX2 alone."""

import statistics
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from bkmodes_cli.engine.native.pool import Call

from .bench import Bench, clustering_seconds, print_table
from .contenders import bkmodes

CASES = {"census": 300, "puf": 300, "census-income": 300, "kdd": 100}
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}


def _profile(codes: Any, sizes: Any, k: int, threads: int) -> Counter[str]:
    """Seconds in each kernel. `serial` is the rest, with calls that have a single task."""
    seconds: Any = Counter()
    plain = Call.run

    def timed(call: Call, n_tasks: int) -> None:
        start = time.perf_counter()
        plain(call, n_tasks)
        seconds[call.kernel if n_tasks > 1 else "serial"] += time.perf_counter() - start

    Call.run, start = timed, time.perf_counter()
    bkmodes(codes, sizes, k, "bisect", threads)
    seconds["serial"] += time.perf_counter() - start - seconds.total()
    Call.run = plain
    return seconds


def _threads(bench: Bench) -> Iterator[list[str]]:
    for name in filter(bench.has, CASES):
        codes = np.load(bench.store(name) / "codes.npy")
        problem = (codes, codes.max(axis=0).astype(np.int64) + 1, CASES[name])
        rounds = [[_profile(*problem, n) for n in (1, bench.threads)] for _ in range(8)][1:]
        one, many = (
            statistics.median(p.total() for p in runs) for runs in zip(*rounds, strict=True)
        )
        profile = sum((pair[0] for pair in rounds), Counter())
        shares = {kernel: f"{s / profile.total():.1%}" for kernel, s in profile.most_common()}
        serial = shares.pop("serial")
        top = ", ".join(f"`{kernel}` {share}" for kernel, share in list(shares.items())[:5])
        yield [name, f"{one:.3g}", f"{many:.3g}", f"{one / many:.2f}×", serial, top]


def run(bench: Bench) -> None:
    headings = ["data", "1 thread, s", f"{bench.threads} threads, s", "ratio", "serial", "kernels"]
    print_table(headings, _threads(bench))
    if not bench.has("census"):
        return
    times, labels = [], set()
    for env in [{}, AVX2] * 3:
        times.append(clustering_seconds(bench.fit(bench.store("census"), 300, **env)))
        labels.add((bench.work / "run" / "labels.csv").read_bytes())
    native, avx2 = statistics.median(times[::2]), statistics.median(times[1::2])
    same = "the same" if len(labels) == 1 else "DIFFERENT"
    print(f"Built for AVX2 alone, census takes {avx2 / native:.2f}× as long, with {same} labels.")
