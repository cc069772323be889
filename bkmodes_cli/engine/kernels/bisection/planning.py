"""The short steps between a wave's passes over rows. In NumPy they would hold all threads up."""

from ..dialect.entry import kernel
from ..dialect.machine import quotient
from ..dialect.views import copy, width
from ..records import (
    N_CLUSTERS,
    N_PAIRS,
    N_PIECES,
    PIECE_ROWS,
    Buffers,
    Clusters,
    I64x2,
    Pieces,
    Splits,
)


@kernel
def begin_wave(
    task: int,
    worker: int,
    clusters: Clusters,
    pieces: Pieces,
    splits: Splits,
    n_shares: int,
    fewest_rows: int,
) -> None:
    """Put each cluster's centers at its mode, and cut its rows into pieces. One task.

    A piece is one of `n_shares` of the wave's rows, within `fewest_rows` and PIECE_ROWS.

    pieces: Written, but for `n_second`.
    splits: Writes `centers`, `measured`, `changing` and the number of pieces.
    """
    n_rows = piece = word = 0
    for cluster in range(splits.sizes[N_CLUSTERS]):
        slot = splits.slots[cluster, 0]
        n_rows += clusters.spans[slot, 1] - clusters.spans[slot, 0]
        for center in range(2 * cluster, 2 * cluster + 2):
            copy(splits.centers[center], clusters.modes[slot], width(clusters.modes))
            copy(splits.measured[center], clusters.modes[slot], width(clusters.modes))
        splits.changing[cluster] = 1
    size = min(PIECE_ROWS, (max(quotient(n_rows, n_shares), fewest_rows) + 64) & -64)
    for cluster in range(splits.sizes[N_CLUSTERS]):
        span = clusters.spans[splits.slots[cluster, 0]]
        start = span[0]
        while start < span[1]:
            stop = min(start + size, span[1])
            pieces.cluster[piece], pieces.first_word[piece] = cluster, word
            pieces.start[piece], pieces.stop[piece] = start, stop
            piece, word, start = piece + 1, word + ((stop - start + 63) >> 6), stop
    splits.sizes[N_PIECES] = piece


@kernel
def choose_farthest(
    task: int,
    worker: int,
    buffers: Buffers,
    pieces: Pieces,
    splits: Splits,
    found: I64x2,
    best: I64x2,
) -> None:
    """Of the pieces' farthest rows, each cluster's; on a tie, the earliest. One task.

    splits: Writes that row as C2, where the cluster has rows.
    found: pieces × 3. A row's distance, number and place.
    best: clusters × 3. Writes the same, or a distance of -1 where the cluster has no rows.
    """
    for cluster in range(splits.sizes[N_CLUSTERS]):
        best[cluster, 0] = -1
    for piece in range(splits.sizes[N_PIECES]):
        so_far, rival = best[pieces.cluster[piece]], found[piece]
        if rival[0] > so_far[0] or (rival[0] == so_far[0] and rival[1] < so_far[1]):
            so_far[0], so_far[1], so_far[2] = rival[0], rival[1], rival[2]
    fields = buffers.rows.fields
    for cluster in range(splits.sizes[N_CLUSTERS]):
        for c in range(len(fields.byte) if best[cluster, 0] >= 0 else 0):
            byte = buffers.rows.data[fields.byte[c], best[cluster, 2]]
            splits.centers[2 * cluster + 1, c] = (byte >> fields.shift[c]) & fields.mask[c]


@kernel
def plan_swaps(
    task: int, worker: int, clusters: Clusters, pieces: Pieces, splits: Splits, plan: I64x2
) -> None:
    """Lay out the pairs of rows that may have to change places. One task.

    clusters: Writes the span of each D1 and D2.
    splits: Writes the number of pairs.
    plan: pieces × 3. Written, for `partition.list_misplaced`.
    """
    first = last = room = 0
    for cluster in range(splits.sizes[N_CLUSTERS]):
        span = clusters.spans[splits.slots[cluster, 0]]
        second_span = clusters.spans[splits.slots[cluster, 1]]
        start, stop, n_second = span[0], span[1], 0
        while last < splits.sizes[N_PIECES] and pieces.cluster[last] == cluster:
            n_second, last = n_second + pieces.n_second[last], last + 1
        middle = stop - n_second
        span[1], second_span[0], second_span[1] = middle, middle, stop
        front, back = room, room + middle - start
        for piece in range(first, last):
            plan[piece, 0], plan[piece, 1], plan[piece, 2] = middle, front, back
            front += pieces.n_second[piece]
            back -= pieces.stop[piece] - pieces.start[piece] - pieces.n_second[piece]
        first, room = last, room + min(n_second, middle - start)
    splits.sizes[N_PAIRS] = room
