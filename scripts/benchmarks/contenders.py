"""One tool's start and K-Modes on codes in memory: TOOL STORE K START THREADS.

START is the tool's own name for a method, or a .npy file of centers. Each tool first runs on a few
rows, so that no compiling is timed.
"""

import json
import os
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.assignment import Ranker
from bkmodes_cli.engine.rows.packed import RowArrays
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.kmodes.search import KModesSearch
from bkmodes_cli.models.kmodes.starts import parse_options
from bkmodes_cli.models.options import FitOptions

from .bench import memory


def bkmodes(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    arrays, named = RowArrays(codes, sizes, Resources(Pool(threads))), isinstance(start, str)
    options = FitOptions(k, start, parse_options(start, ())) if named else FitOptions(k)
    search = KModesSearch(arrays, options, FitContext(), None if named else start)
    return search.run().best.solution.centers


def faster_kmodes(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    from FasterKModes import FasterKModes

    named = isinstance(start, str)
    settings = {"n_init": 1, "use_simd": True, "print_log": False, "random_state": 0}
    model = FasterKModes(k, init=start if named else "random", n_jobs=threads, **settings)
    model.fit(codes, None if named else start.copy())
    return model.C


def kluster_fudge(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    from kluster_fudge import KModes

    model = KModes(k, n_init=1, init_method=start, random_state=0, n_jobs=threads)
    model.fit(codes)
    return model.decoded_centroids


def kmodes(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    from kmodes.kmodes import KModes

    return KModes(k, n_init=1, init=start, random_state=0).fit(codes).cluster_centroids_


def bisecting_k_means(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    """On the one-hot table, whose making is timed too. A center is its mean's likeliest values.

    A table of bits is its own one-hot table, and half as wide.
    """
    from sklearn.cluster import BisectingKMeans
    from threadpoolctl import threadpool_limits

    offsets, are_bits = np.cumulative_sum(sizes, include_initial=True), sizes.max() <= 2
    one_hot = (
        codes.astype(np.float32) if are_bits else np.zeros((len(codes), offsets[-1]), np.float32)
    )
    for c, column in enumerate(() if are_bits else codes.T):
        one_hot[np.arange(len(codes)), offsets[c] + column] = 1
    with threadpool_limits(threads):
        model = BisectingKMeans(k, init=start, random_state=0, copy_x=False).fit(one_hot)
    if are_bits:
        return model.cluster_centers_ > 0.5
    by_column = np.split(model.cluster_centers_, offsets[1:-1], axis=1)
    return np.column_stack([shares.argmax(axis=1) for shares in by_column])


def faiss_binary(codes: Any, sizes: Any, k: int, start: Any, threads: int) -> Any:
    """The training of an inverted index of bits. It draws its own start and sample."""
    import faiss

    faiss.omp_set_num_threads(threads)
    bits = np.packbits(codes, axis=1)
    centers = faiss.IndexBinaryFlat(8 * bits.shape[1])
    index = faiss.IndexBinaryIVF(centers, centers.d, k)
    index.cp.min_points_per_centroid = 1  # which only silences a warning
    index.train(bits)
    packed = faiss.vector_to_array(centers.xb).reshape(k, -1)
    return np.unpackbits(packed, axis=1)[:, : codes.shape[1]]


TOOLS = {
    "BisectingKMeans": bisecting_k_means,
    "faiss": faiss_binary,
    "bkmodes": bkmodes,
    "FasterKModes": faster_kmodes,
    "kluster-fudge": kluster_fudge,
    "kmodes": kmodes,
}


def main(tool: str, store: str, k: str, start_name: str, threads: str) -> None:
    codes, fit = np.load(Path(store) / "codes.npy"), TOOLS[tool]
    sizes = codes.max(axis=0).astype(np.int64) + 1
    start = np.load(start_name) if start_name.endswith(".npy") else start_name
    first_start = start if tool == "bkmodes" and isinstance(start, str) else "random"
    fit(codes[:: len(codes) // 500].copy(), sizes, 3, first_start, int(threads))
    print("ready", flush=True)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 5:  # a short fit is repeated, for its median
        began = time.perf_counter()
        centers = fit(codes, sizes, int(k), start, int(threads))
        times.append(time.perf_counter() - began)
    peak = memory(os.getpid(), "VmHWM")
    columns = np.arange(len(sizes), dtype=np.int32)
    centers = np.minimum(centers, sizes).astype(np.uint8)  # a peer may invent codes
    ranker = Ranker(centers, sizes, columns, Resources(Pool(int(threads))))
    sd = float(ranker.rank(codes).distances.mean())
    print(json.dumps({"seconds": statistics.median(times), "sd": sd, "peak": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
