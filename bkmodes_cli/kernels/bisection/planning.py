"""The short steps between a wave's passes over rows. In NumPy they would hold all threads up."""

from ..dialect.entry import kernel
from ..dialect.views import width
from ..records import I64, Buffers, I64x2, Pieces, U8x2


@kernel
def cut_pieces(task: int, worker: int, spans: I64x2, size: int, pieces: Pieces) -> None:
    """Cut each cluster's rows into pieces of `size`, a multiple of 64. One task.

    spans: clusters × 2. Where each one's rows start and stop.
    pieces: Written, but for `n_second`.
    """
    piece = word = 0
    for cluster in range(len(spans)):
        start = spans[cluster, 0]
        while start < spans[cluster, 1]:
            stop = min(start + size, spans[cluster, 1])
            pieces.cluster[piece], pieces.first_word[piece] = cluster, word
            pieces.start[piece], pieces.stop[piece] = start, stop
            piece, word, start = piece + 1, word + ((stop - start + 63) >> 6), stop


@kernel
def choose_farthest(
    task: int, worker: int, buffers: Buffers, pieces: Pieces, found: I64x2, best: I64x2, rows: U8x2
) -> None:
    """Of the pieces' farthest rows, each cluster's; on a tie, the earliest. One task.

    found: pieces × 3. A row's distance, number and place.
    best: clusters × 3, all -1. Writes the same, where the cluster has rows.
    rows: clusters × columns. Writes those rows' codes.
    """
    for piece in range(len(found)):
        own, rival = best[pieces.cluster[piece]], found[piece]
        if rival[0] > own[0] or (rival[0] == own[0] and rival[1] < own[1]):
            own[0], own[1], own[2] = rival[0], rival[1], rival[2]
    fields = buffers.rows.fields
    for cluster in range(len(best)):
        for c in range(width(rows) if best[cluster, 0] >= 0 else 0):
            byte = buffers.rows.data[fields.byte[c], best[cluster, 2]]
            rows[cluster, c] = (byte >> fields.shift[c]) & fields.mask[c]


@kernel
def plan_swaps(
    task: int, worker: int, pieces: Pieces, spans: I64x2, halves: I64x2, plan: I64x2, n_pairs: I64
) -> None:
    """Lay out the pairs of rows that may have to change places. One task.

    spans: clusters × 2. Where each one's rows start and stop.
    halves: (2 × clusters) × 2. Writes the same for each D1 and D2.
    plan: pieces × 3. Written, for `partition.list_misplaced`.
    n_pairs: one number. Written.
    """
    first = last = room = 0
    for cluster in range(len(spans)):
        start, stop, n_second = spans[cluster, 0], spans[cluster, 1], 0
        while last < len(plan) and pieces.cluster[last] == cluster:
            n_second, last = n_second + pieces.n_second[last], last + 1
        middle = stop - n_second
        halves[2 * cluster, 0], halves[2 * cluster, 1] = start, middle
        halves[2 * cluster + 1, 0], halves[2 * cluster + 1, 1] = middle, stop
        front, back = room, room + middle - start
        for piece in range(first, last):
            plan[piece, 0], plan[piece, 1], plan[piece, 2] = middle, front, back
            front += pieces.n_second[piece]
            back -= pieces.stop[piece] - pieces.start[piece] - pieces.n_second[piece]
        first, room = last, room + min(n_second, middle - start)
    n_pairs[0] = room
