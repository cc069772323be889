"""A projection to many cores: each task's time in a one-thread run, replayed on more workers.

Run as a module, it is the recorder: WORKERS, and then a command line of bkmodes.
"""

import heapq
import itertools
import json
import shutil
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .bench import Bench, call, print_table

WORKERS, N_TURNS = (32, 128), 3
HAND_OVER = 5e-6  # seconds for the workers to join a call, and to leave it
NODE_BANDWIDTH = 400  # GB/s: a socket with twelve channels of DDR5


def _replayed(tasks: list[float], n_workers: int) -> float:
    """Each task goes to the worker that is free first."""
    free = [0.0] * min(n_workers, len(tasks))
    for seconds in tasks:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free) + HAND_OVER


def record(n_workers: int, arguments: list[str]) -> None:
    """The work is cut up as for `n_workers`, and all of it is done on this thread."""
    from bkmodes_cli.cli import main

    main.prepare_process()
    from bkmodes_cli.engine.kernels.records import ALL_FINISHED, N_TASKS, N_WORKERS
    from bkmodes_cli.engine.native import pool
    from bkmodes_cli.engine.system import background

    calls: list[tuple[list[float], int]] = []  # the tasks' ends, and how many may run at once

    def run(own: pool.Call, n_tasks: int) -> None:
        own.frame[N_TASKS], own.frame[N_WORKERS] = n_tasks, 1
        stamps = [time.perf_counter()]
        while own._pool._lead(own.address, 1) != ALL_FINISHED:
            stamps.append(time.perf_counter())
        calls.append((stamps, n_workers))

    def in_parallel(
        function: Callable[[Any], Any], items: Sequence[Any], threads: int
    ) -> list[Any]:
        stamps, answers = [time.perf_counter()], []
        for item in items:
            answers.append(function(item))
            stamps.append(time.perf_counter())
        calls.append((stamps, max(1, threads)))
        return answers

    # Reading ahead counts as if nothing went on meanwhile.
    pool.Call.run, background.in_parallel, background.prefetched = run, in_parallel, iter
    assert main.run([*arguments, "--threads", str(n_workers), "--quiet"]) == 0
    began, shared, replayed = time.perf_counter(), 0.0, 0.0
    for stamps, at_once in (each for each in calls if len(each[0]) > 2):
        shared += stamps[-1] - stamps[0]
        replayed += _replayed([b - a for a, b in itertools.pairwise(stamps)], at_once)
    calls.clear()  # freeing a million stamps is no part of the command
    print(json.dumps([shared, replayed, time.perf_counter() - began]))


def bandwidth() -> float:
    """GB/s that one thread reads."""
    import numpy as np

    array, times = np.ones(1 << 25, np.int64), []
    for _ in range(5):
        start = time.perf_counter()
        np.bitwise_or.reduce(array)
        times.append(time.perf_counter() - start)
    return array.nbytes / statistics.median(times) / 1e9


def _projected(line: list[str], n_workers: int, own_bandwidth: float) -> list[float]:
    start = time.perf_counter()
    printed = call([sys.executable, "-m", "benchmarks.cores", n_workers, *line])
    shared, replayed, replaying = json.loads(printed)
    whole = time.perf_counter() - start - replaying
    serial = whole - shared
    # No task can have moved more bytes than one thread reads in its time.
    starved = serial + shared * own_bandwidth / NODE_BANDWIDTH
    return [whole, serial, serial + replayed, whole / (serial + replayed), whole / starved]


def _rows(bench: Bench, own_bandwidth: float) -> Iterator[list[Any]]:
    run = bench.work / "projected"
    for title, data in (("CSV", bench.file("census-x10")), ("store", bench.store("census-x10"))):
        for n_workers in WORKERS:
            turns = []
            for _ in range(N_TURNS):
                shutil.rmtree(run, ignore_errors=True)
                turns.append(
                    _projected(["fit", data, "-k", 300, "-o", run], n_workers, own_bandwidth)
                )
            *seconds, gain, ceiling = map(statistics.median, zip(*turns, strict=True))
            yield [
                title,
                n_workers,
                *(f"{s:.2f}" for s in seconds),
                f"{gain:.1f}×",
                f"{ceiling:.1f}×",
            ]


def run(bench: Bench) -> None:
    if bench.has("census-x10"):
        seconds = ["one thread, s", "serial, s", "projected, s"]
        own_bandwidth = bandwidth()
        print(f"One thread reads memory at {own_bandwidth:.0f} GB/s.\n")
        headings = ["from", "workers", *seconds, "gain", "bandwidth ceiling"]
        print_table(headings, _rows(bench, own_bandwidth))


if __name__ == "__main__":
    record(int(sys.argv[1]), sys.argv[2:])
