"""The work between two passes: from sums to centers, and from centers to blocks."""

from ..dialect.entry import inline, kernel
from ..dialect.floats import square_root
from ..dialect.machine import atomic_add
from ..dialect.views import width
from ..records import F64, I64, F64x2, I16x2, I64x2
from .lanes import INFINITY
from .records import (
    BLOCK,
    GREATEST_ROOT,
    MIN_ROOT,
    QUAD,
    UP,
    Blocks,
    ClusterStatistics,
    Columns,
    Drift,
    Groups,
    Sums,
)

LIMB = 2**32


@inline
def _clusters_of(task: int, n: int) -> tuple[int, int]:
    return task * BLOCK, min((task + 1) * BLOCK, n)


@kernel
def add_workers(task: int, worker: int, sums: Sums, clusters: I64, out: I64x2) -> None:
    """Add up the workers' sums of some clusters. A task is BLOCK of them.

    clusters: any of those in `sums`.
    out: for each, its counts, and then each total as four limbs, which ranks can add. Written.
    """
    n_numbers = len(sums.scales)
    n_counts = sums.n_cells + n_numbers + 1
    start, stop = _clusters_of(task, len(clusters))
    for i in range(start, stop):
        cluster_sums, limbs = out[i], out[i][n_counts:]
        for at in range(len(cluster_sums)):
            cluster_sums[at] = 0
        for other in range(len(sums.counts)):
            counts = sums.counts[other][(clusters[i] + 1) * n_counts :]
            words = sums.totals[other][2 * (clusters[i] + 1) * n_numbers :]
            for cell in range(n_counts):
                cluster_sums[cell] += counts[cell]
            for at in range(2 * n_numbers):
                high = words[at] >> 32
                limbs[2 * at] += words[at] & (LIMB - 1)
                limbs[2 * at + 1] += high if at & 1 else high & (LIMB - 1)  # the last has the sign


@inline
def _joined(limbs: I64) -> float:
    """Four limbs as one number, rounded as by `exact_sums.wide_totals`."""
    second = limbs[1] + (limbs[0] >> 32)
    third = limbs[2] + (second >> 32)
    high = (limbs[3] + (third >> 32)) * float(LIMB) + (third & (LIMB - 1))
    return (high * LIMB + (second & (LIMB - 1))) * LIMB + (limbs[0] & (LIMB - 1))


@kernel
def summarise(
    task: int,
    worker: int,
    totals: I64x2,
    columns: Columns,
    scales: F64,
    gamma: F64,
    modes: I16x2,
    means: F64x2,
    out: ClusterStatistics,
) -> None:
    """Find some clusters' modes and means; the lowest code wins a tie. A task is BLOCK clusters.

    totals: as from `add_workers`.
    scales, gamma: as in `Sums` and `Centers`.
    modes, means: the present centers.
    out: Written.
    """
    n_cells, n_numbers = len(columns.is_masked), len(scales)
    start, stop = _clusters_of(task, len(totals))
    for i in range(start, stop):
        counts, size = totals[i], totals[i, n_cells + n_numbers]
        n_mismatches, step, squares, products = 0, 0.0, 0.0, 0.0
        for c in range(len(columns.offsets)):
            first, present, mode, most = columns.offsets[c], modes[i, c], 0, -1
            for code in range(columns.n_categories[c]):
                count = counts[first + code] - columns.is_masked[first + code]
                mode, most = code if count > most else mode, max(count, most)
                n_mismatches += counts[first + code] if code != present else 0
            out.modes[i, c] = mode if size else present
            step += gamma[0] if out.modes[i, c] != present else 0.0
        for j in range(n_numbers):
            total = _joined(counts[n_cells + n_numbers + 1 + 4 * j :])
            known, mean = size - counts[n_cells + j], means[i, j]
            out.means[i, j] = total / max(known, 1) / scales[j] if size else mean
            step += (out.means[i, j] - mean) * (out.means[i, j] - mean)
            squares += known * mean * mean
            products += 2 * mean * (total / scales[j])
        out.sizes[i], out.steps[i], out.mismatches[i] = size, square_root(step), n_mismatches
        out.squares[i], out.products[i] = squares, products


@kernel
def arrange(
    task: int,
    worker: int,
    modes: I16x2,
    means: F64x2,
    groups: Groups,
    blocks: Blocks,
    drift: Drift,
    n_moved: I64,
) -> None:
    """Replace the centers in the blocks, and say how far they have moved. A task is a group.

    modes, means: k × columns. The new centers.
    blocks: Updated.
    drift: Written, rounded up.
    n_moved: one number. Adds the centers that differ.
    """
    size, most_modes, most_means = groups.n_blocks * BLOCK, 0.0, 0.0
    for place in range(task * size, min((task + 1) * size, len(groups.clusters))):
        cluster, lane = groups.clusters[place], place % BLOCK
        codes, numbers = blocks.codes[place // BLOCK], blocks.means[place // BLOCK]
        n_changed, squares, has_moved = 0, 0.0, False
        for c in range(width(modes)):
            at = (c // QUAD * BLOCK + lane) * QUAD + c % QUAD
            n_changed += codes[at] != modes[cluster, c]
            codes[at] = modes[cluster, c]
        for j in range(width(means)):
            old, new = numbers[j * BLOCK + lane], means[cluster, j]
            squares += (new - old) * (new - old)
            numbers[j * BLOCK + lane], has_moved = new, has_moved | (new != old)
            blocks.rough_means[place // BLOCK, j * BLOCK + lane] = new
        root = (
            square_root(squares) * UP + MIN_ROOT
            if squares < GREATEST_ROOT * GREATEST_ROOT
            else INFINITY
        )
        cost = n_changed * blocks.gamma[0]
        drift.own[cluster + 1] = INFINITY if cost else root  # a new mode is no small step
        most_modes, most_means = max(most_modes, cost), max(most_means, root)
        atomic_add(n_moved, 0, has_moved | (n_changed > 0))
    drift.modes[task] = most_modes * UP + MIN_ROOT * MIN_ROOT if most_modes else 0.0
    drift.means[task] = most_means
