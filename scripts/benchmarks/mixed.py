"""Mixed tables: K-prototypes against its peers, and what gaps and rare values cost.

Its parts, for --sets: small, normal and census-income.
"""

import json
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from .bench import BKMODES, Bench, call, clustering_seconds, in_turn, print_table
from .groups import LATENT, ari_of_latest, listed

PROTOTYPES = ("--model", "kprototypes")
CENSUS_INCOME = ("--numeric", "1,6,17,18,19,31,40", "--drop", "25,42")
GAMMA, N_TURNS, MAX_ROWS = 0.5, 3, 3000
N_REPEATS = 3  # of our short fits, in each turn
MAX_PASSES = 1000


def _codes_and_numbers(store: Path) -> tuple[Any, Any]:
    """The categorical columns, and the numeric ones scaled as `--scale sd` does."""
    columns = json.loads((store / "meta.json").read_text())["columns"]
    is_numeric = np.array(["is_numeric" in column for column in columns])
    numbers = np.load(store / "numbers.npy").T
    codes = np.load(store / "codes.npy")[:, ~is_numeric]
    return codes, (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)


def _recount(codes: Any, numbers: Any, modes: Any, means: Any) -> float:
    nearest = np.full(len(codes), np.inf)
    for mode, mean in zip(modes, means, strict=True):
        distances = GAMMA * (codes != mode).sum(axis=1) + np.square(numbers - mean).sum(axis=1)
        nearest = np.minimum(nearest, distances)
    return float(nearest.sum())


def _faster_kprototypes(store: Path, start: str, seed: int, threads: int) -> tuple[float, float]:
    """Seconds, and the cost of its centers. Its own figure has roots where ours has squares."""
    from FasterKModes import FasterKPrototypes

    codes, numbers = _codes_and_numbers(store)
    table = np.ascontiguousarray(np.hstack([codes, numbers]), np.float32)
    settings = {"n_init": 1, "use_simd": True, "print_log": False, "random_state": seed}
    model = FasterKPrototypes(100, init=start, n_jobs=threads, gamma=GAMMA, **settings)
    began = time.perf_counter()
    model.fit(table, list(range(codes.shape[1])))
    seconds = time.perf_counter() - began
    return seconds, _recount(codes, numbers, model.Ccat, model.Cnum + model.Xnum_mean)


def _speed(bench: Bench) -> Iterator[list[str]]:
    store = bench.work / "census-income-mixed.store"
    call([*BKMODES, "recode", bench.file("census-income"), *CENSUS_INCOME, "-o", store, "--force"])
    runs: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for seed in range(N_TURNS):
        for start in ("bisect", "kmodes++"):
            for _ in range(N_REPEATS):
                fit = bench.fit(store, 100, *PROTOTYPES, "--init", start, "--seed", seed)
                runs["bkmodes", start].append((clustering_seconds(fit), fit["cost"]))
        for start in ("random",) if seed else ("random", "k-means++"):  # the slower one runs once
            found = _faster_kprototypes(store, start, seed, bench.threads)
            runs["FasterKPrototypes", start].append(found)
    ours = np.median(runs["bkmodes", "bisect"], axis=0)[0]
    for name, own in runs.items():
        seconds, cost = np.median(own, axis=0)
        yield [*name, f"{seconds:.2f}", f"{seconds / ours:.1f}×", f"{cost:,.0f}"]


def _kmeans_iteration(numbers: Any, algorithm: str, threads: int) -> tuple[float, int]:
    """Seconds for each of scikit-learn's iterations, and their number."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    settings = {"n_init": 1, "tol": 0, "max_iter": MAX_PASSES, "copy_x": False, "random_state": 0}
    model = KMeans(5, init="random", algorithm=algorithm, **settings)
    with threadpool_limits(threads):
        began = time.perf_counter()
        model.fit(numbers)
        return (time.perf_counter() - began) / model.n_iter_, model.n_iter_


def _passes(bench: Bench) -> Iterator[list[str]]:
    """Normal numbers have no clusters, so a descent takes many passes in which few rows move."""
    data, store = bench.work / "normal.parquet", bench.work / "normal.store"
    numbers = np.random.default_rng(0).normal(size=(300_000 // bench.shrink, 20))
    pyarrow.parquet.write_table(pa.table({f"x{j}": own for j, own in enumerate(numbers.T)}), data)
    call([*BKMODES, "recode", data, "--numeric", "1-20", "-o", store, "--force"])
    runs: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for _ in range(N_TURNS):
        fit = bench.fit(store, 5, *PROTOTYPES, "--max-iter", MAX_PASSES)
        runs["bkmodes"].append((fit["seconds"]["kmodes"] / fit["iterations"], fit["iterations"]))
        for algorithm, kind in (("lloyd", "float32"), ("lloyd", "float64"), ("elkan", "float32")):
            found = _kmeans_iteration(numbers.astype(kind), algorithm, bench.threads)
            runs[f"KMeans, {algorithm}, {kind}"].append(found)
    ours = np.median(runs["bkmodes"], axis=0)[0]
    for name, own in runs.items():
        seconds, n_passes = np.median(own, axis=0)
        yield [name, f"{n_passes:,.0f}", f"{1000 * seconds:.2f}", f"{seconds / ours:.1f}×"]


def _mixed_tables(bench: Bench) -> Iterator[tuple[Path, int, str]]:
    """Each file, its number of classes and its numeric columns."""
    folder = bench.public / "labelled"
    for case in listed(folder / "recovery.tsv"):
        if case["measurements"] != "-":
            yield folder / case["file"], int(case["k"]), case["measurements"]


def _costs(bench: Bench) -> Iterator[list[str]]:
    import pandas
    from kmodes.kprototypes import KPrototypes

    data, store = bench.work / "mixed.csv", bench.work / "mixed.store"
    for file, _, numeric in _mixed_tables(bench):
        pandas.read_table(file, nrows=MAX_ROWS).drop(columns="target").to_csv(data, index=False)
        call([*BKMODES, "recode", data, "--numeric", numeric, "-o", store, "--force"])
        codes, numbers = _codes_and_numbers(store)
        theirs = KPrototypes(8, gamma=GAMMA, n_init=10, random_state=0, n_jobs=bench.threads)
        theirs.fit(np.hstack([codes, numbers]), categorical=list(range(codes.shape[1])))
        ours = [bench.fit(store, 8, *PROTOTYPES, "--refine", n)["cost"] for n in (0, 4)]
        yield [file.name.partition(".")[0], *(f"{cost:,.1f}" for cost in (*ours, theirs.cost_))]


def _groups_in_mixed_tables(bench: Bench) -> Iterator[list[str]]:
    ways = [(), ("--bin", "auto", "--refine", 4), PROTOTYPES, LATENT]
    for file, k, _ in _mixed_tables(bench):
        aris = []
        for options in ways:
            bench.fit(file, k, "--drop", "target", *options)
            aris.append(f"{ari_of_latest(bench, file, 'target'):.2f}")
        yield [file.name.partition(".")[0], *aris]


def _write_table(path: Path, cells: Any, **more: Any) -> None:
    """A negative cell is left empty."""
    columns = {f"q{c}": pa.array(own, mask=own < 0) for c, own in enumerate(cells.T)}
    pyarrow.csv.write_csv(pa.table(columns | more), path)


def _planted_with_gaps(n_rows: int, seed: int) -> tuple[Any, Any]:
    """Four groups in 30 columns, with 25% noise. A third of the rows lack 60% of their cells."""
    random = np.random.default_rng(seed)
    truth, shape = random.integers(4, size=n_rows), (n_rows, 30)
    cells = random.integers(5, size=(4, 30), dtype=np.int16)[truth]
    cells = np.where(random.random(shape) < 0.25, random.integers(5, size=shape), cells)
    cells[(random.random((n_rows, 1)) < 1 / 3) & (random.random(shape) < 0.6)] = -1
    return cells, truth


def _groups_with_gaps(bench: Bench) -> Iterator[list[str]]:
    data = bench.work / "gaps.csv"
    for options in ("--refine 2", "--missing ignore --refine 2", "--model latent-class"):
        aris = []
        for seed in range(5):
            cells, truth = _planted_with_gaps(6000, seed)
            _write_table(data, cells, truth=truth)
            bench.fit(data, 4, "--drop", "truth", *options.split())
            aris.append(ari_of_latest(bench, data, "truth"))
        yield [f"`{options}`", f"{statistics.median(aris):.3f}", f"{min(aris):.3f}"]


def _price_of_masks(bench: Bench) -> Iterator[list[str]]:
    """Census-Income has `?` for a missing answer, and over 254 values in three numeric columns."""
    data, drop = bench.file("census-income"), ("--drop", "25,42", "--na", "?")
    plain, top = bench.work / "plain.store", bench.work / "top.store"
    for store, options in ((plain, ()), (top, ("--high-cardinality", "top"))):
        call([*BKMODES, "recode", data, *drop, *options, "-o", store, "--force"])
    cases = {
        "plain": (plain,),
        "`--missing ignore`": (plain, "--missing", "ignore"),
        "`top`": (top,),
    }
    lines = [bench.fit_line(store, 300, *options) for store, *options in cases.values()]
    seconds = in_turn(lines, repeats=9)
    for name, own in zip(cases, seconds, strict=True):
        yield [name, f"{own:.2f}", f"{own / seconds[0]:.2f}×"]


def run(bench: Bench) -> None:
    if bench.has("small"):
        print_table(["K=8", "bkmodes", "`--refine 4`", "kmodes, best of ten"], _costs(bench))
        headings = ["K-Modes", "`--bin auto --refine 4`", "K-prototypes", "latent classes"]
        print_table(["ARI", *headings], _groups_in_mixed_tables(bench))
        print_table(["gaps", "median ARI", "worst"], _groups_with_gaps(bench))
    if bench.has("normal"):
        print_table(["300,000 × 20, K=5", "passes", "ms each", "ratio"], _passes(bench))
    if bench.has("census-income"):
        print_table(["K=300", "seconds", "ratio"], _price_of_masks(bench))
        print_table(["K=100", "start", "seconds", "ratio", "cost"], _speed(bench))
