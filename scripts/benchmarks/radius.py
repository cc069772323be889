"""--radius: its clusters against a greedy pass's, and its time against bisect's at the same K."""

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np

from .bench import Bench, clustering_seconds, print_table

CASES = {"mushroom": 4, "kdd": 4, "chembl": 40}
N_TURNS = 5


def _n_leaders(codes: Any, radius: int) -> int:
    """The first row that no center covers becomes one, until all are covered."""
    left, n = codes[np.sort(np.unique(codes, axis=0, return_index=True)[1])], 0
    while len(left):
        left, n = left[(left != left[0]).sum(axis=1) > radius], n + 1
    return n


def _cover(bench: Bench, name: str, start: str) -> Any:
    return bench.fit(bench.store(name), None, "--radius", CASES[name], "--init", start)


def _rows(bench: Bench) -> Iterator[list[Any]]:
    for name in filter(bench.has, CASES):
        store = bench.store(name)
        row = [name, CASES[name], _n_leaders(np.load(store / "codes.npy"), CASES[name])]
        for start in ("bisect", "bisect++"):
            own, plain = [], []
            for _ in range(N_TURNS):
                result = _cover(bench, name, start)
                own.append(clustering_seconds(result))
                plain.append(clustering_seconds(bench.fit(store, result["k"])))
            seconds = statistics.median(own)
            row += [result["k"], f"{seconds:.3g}", f"{seconds / statistics.median(plain):.1f}×"]
        yield row


def run(bench: Bench) -> None:
    each = ["seconds", "to bisect at that K"]
    print_table(["data", "R", "greedy pass", "K", *each, "K from bisect++", *each], _rows(bench))
