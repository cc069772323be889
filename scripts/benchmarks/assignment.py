"""One full assignment pass on one thread, labels and distances out, against faiss."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.assignment import Ranker

from .bench import Bench, print_table

K, MAX_ROWS = 300, 500_000


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _as_bits(codes: Any, sizes: Any) -> tuple[Any, int]:
    """Faiss's best form of the rows, and its Hamming distance for one mismatch."""
    if sizes.max() == 2:
        return np.packbits(codes, axis=1), 1
    bits = np.zeros((len(codes), -(-sizes.sum() // 64) * 64), bool)
    np.put_along_axis(bits, codes + (np.cumsum(sizes) - sizes), True, axis=1)
    return np.packbits(bits, axis=1), 2


def _measure(bench: Bench, name: str) -> list[str]:
    import faiss

    faiss.omp_set_num_threads(1)
    codes = np.load(bench.store(name) / "codes.npy", mmap_mode="r")[:MAX_ROWS].copy()
    sizes = codes.max(axis=0).astype(np.int64) + 1
    bits, unit = _as_bits(codes, sizes)
    index = faiss.IndexBinaryFlat(8 * bits.shape[1])
    index.add(bits[:K])
    ranker = Ranker(codes[:K], sizes, np.arange(len(sizes), dtype=np.int32), Resources(Pool(1)))
    if (index.search(bits, 1)[0][:, 0] != unit * ranker.rank(codes).distances).any():
        raise SystemExit("faiss and bkmodes disagree on a distance")
    works = (lambda: index.search(bits, 1), lambda: ranker.rank(codes))
    rounds = [[_seconds(work) for work in works] for _ in range(5)]
    theirs, ours = (
        statistics.median(t) * 1e9 / (K * len(codes)) for t in zip(*rounds, strict=True)
    )
    return [name, f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.1f}×"]


def run(bench: Bench) -> None:
    rows: Iterator[list[str]] = (_measure(bench, n) for n in ("census", "puf") if bench.has(n))
    print_table(["data", "faiss, ns a pair", "bkmodes, ns a pair", "ratio"], rows)
