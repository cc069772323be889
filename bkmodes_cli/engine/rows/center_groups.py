"""Groups of prototypes that share a bound. They decide a pass's work, and never its result."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import Int64s, n_blocks
from bkmodes_cli.engine.kernels.prototypes.records import BLOCK, GREATEST_ROOT, MAX_GROUPS, Groups

from .mixed import Measurer, Prototypes

MAX_LANDMARKS, N_ROUNDS = 64, 4


def _parted(data: Measurer, centers: Prototypes, chosen: Int64s, size: int) -> Iterator[Int64s]:
    """Yield groups of `size`, and last any fewer, by halving the chosen centers again and again.

    Each goes to the half that it is nearer to on average, as judged by a few landmarks.
    """
    if len(chosen) <= size:
        yield np.sort(chosen)
        return
    members, n_first = centers.only(chosen), n_blocks(len(chosen), size) // 2 * size
    landmarks = np.linspace(0, members.k - 1, min(members.k, MAX_LANDMARKS)).astype(np.int64)
    distances = data.of(members.only(landmarks)).all_distances(members)
    roots = np.fmin(np.sqrt(distances), GREATEST_ROOT)
    order = np.argsort(roots.sum(axis=0))
    for _ in range(N_ROUNDS):
        is_first = np.argsort(order)[landmarks] < n_first
        first, second = (
            roots[side].sum(axis=0) / max(1, side.sum()) for side in (is_first, ~is_first)
        )
        order = np.argsort(first - second)
    for half in np.split(chosen[order], [n_first]):
        yield from _parted(data, centers, half, size)


def grouped(data: Measurer, prototypes: Prototypes) -> Groups:
    """Part the prototypes into groups of neighbours, each of whole blocks."""
    size = BLOCK * n_blocks(prototypes.k, BLOCK * MAX_GROUPS)
    clusters = np.concatenate([*_parted(data, prototypes, np.arange(prototypes.k), size)])
    fields = (clusters, np.argsort(clusters), np.arange(prototypes.k) // size)
    return Groups(size // BLOCK, *(field.astype(np.int32) for field in fields))
