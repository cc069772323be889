"""The speed of latent classes: against StepMix and k-means, against K-Modes, and with more rows."""

import statistics
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .bench import BKMODES, Bench, call, clustering_seconds, print_table
from .groups import LATENT
from .growth import watched

READING = ("--drop", "25,42", "--bin", "auto")  # without the survey weight and the class
N_TURNS = 3


def _stepmix_iteration(codes: Any, k: int, encoded_once: bool) -> float:
    """On one thread. By default StepMix makes the one-hot table anew in each step."""
    from stepmix import StepMix
    from stepmix.utils import max_one_hot
    from threadpoolctl import threadpool_limits

    stamps, settings = [], {}

    class Timed(StepMix):
        def _e_step(self, *arguments: Any, **more: Any) -> Any:
            stamps.append(time.perf_counter())
            return super()._e_step(*arguments, **more)

    if encoded_once:
        codes, most, total = max_one_hot(codes)
        settings = {"integer_codes": False, "max_n_outcomes": most, "total_outcomes": total}
    model = Timed(k, measurement="categorical", measurement_params=settings, max_iter=3)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        model.set_params(progress_bar=0, random_state=0).fit(codes)
    return float(np.median(np.diff(stamps)))


def _iterations(bench: Bench, store: Path) -> Iterator[list[str]]:
    codes, turns = np.load(store / "codes.npy").astype(int), []
    for _ in range(N_TURNS):
        # `em` also holds the layout of the rows and their labelling, so this errs on the slow side.
        result = bench.fit(store, 30, *LATENT, "--tolerance", 0, threads=1)
        theirs = (_stepmix_iteration(codes, 30, once) for once in (False, True))
        turns.append([result["seconds"]["em"] / result["iterations"], *theirs])
    medians = np.median(turns, axis=0)
    names = ("bkmodes", "StepMix", "StepMix, given the one-hot table")
    for name, seconds in zip(names, medians, strict=True):
        pair = 1e9 * seconds / len(codes) / 30
        yield [name, f"{1000 * seconds:,.1f}", f"{pair:.2f}", f"{seconds / medians[0]:,.0f}×"]


def _whole_fits(bench: Bench, store: Path) -> Iterator[list[str]]:
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import OneHotEncoder
    from threadpoolctl import threadpool_limits

    sparse = OneHotEncoder(dtype=np.float32).fit_transform(np.load(store / "codes.npy"))
    turns = []
    for seed in range(N_TURNS):
        turn = [clustering_seconds(bench.fit(store, 100, *LATENT, "--seed", seed))]
        start = time.perf_counter()
        bench.fit(bench.file("census-income"), 100, *READING, *LATENT, "--seed", seed)
        turn.append(time.perf_counter() - start)
        for table in (sparse, sparse.toarray()):
            with threadpool_limits(bench.threads):
                start = time.perf_counter()
                KMeans(100, n_init=1, random_state=seed).fit(table)
                turn.append(time.perf_counter() - start)
        turns.append(turn)
    medians = np.median(turns, axis=0)
    names = (
        "bkmodes",
        "bkmodes, the whole command on the gzipped CSV",
        "KMeans, sparse",
        "KMeans, dense",
    )
    for name, seconds in zip(names, medians, strict=True):
        yield [name, f"{seconds:.2f}", f"{seconds / medians[0]:.1f}×"]


def _growth(bench: Bench) -> Iterator[list[Any]]:
    cases = [("census", "kmodes"), ("census", "latent-class"), ("census-x10", "latent-class")]
    cases = [case for case in cases if bench.has(case[0])]
    lines = [bench.fit_line(bench.store(name), 300, "--model", model) for name, model in cases]
    turns = [[watched(line) for line in lines] for _ in range(N_TURNS)]
    for (_, model), runs in zip(cases, zip(*turns, strict=True), strict=True):
        seconds = statistics.median(clustering_seconds(result) for result, _ in runs)
        whole = statistics.median(result["seconds"]["total"] for result, _ in runs)
        result, peak = runs[0][0], max(peak for _, peak in runs)
        times = (f"{seconds:.2f}", f"{whole:.2f}")
        yield [model, f"{result['n_rows']:,}", result["iterations"], *times, f"{peak / 1e6:,.0f}"]


def run(bench: Bench) -> None:
    if bench.has("census-income"):
        store = bench.work / "census-income-binned.store"
        call([*BKMODES, "recode", bench.file("census-income"), *READING, "-o", store, "--force"])
        headings = ["K=30, one thread", "ms an iteration", "ns a row and class", "ratio"]
        print_table(headings, _iterations(bench, store))
        print_table(["K=100, one start", "seconds", "ratio"], _whole_fits(bench, store))
    headings = ["K=300", "rows", "iterations", "fit, s", "command, s", "peak anonymous, MB"]
    print_table(headings, _growth(bench))
