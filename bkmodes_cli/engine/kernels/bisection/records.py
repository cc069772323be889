"""Argument types of the kernels that sample clusters and search the samples for seeds."""

from typing import NamedTuple

from ..records import I64, I32x2, I64x2

# The columns of what `seeding.find_seeds` reports of a cluster.
SAMPLE_GAIN, COMMONEST_CELL, COMMONEST_COUNT = range(3)
# The rows of each worker's `SeedScratch.lists`.
N_LISTS = 12
# The rows, or the values, among which seeds are chosen.
N_CANDIDATES = 8
# The most rows that a sample can hold, in whole tiles, and the words of a bitmap of them.
SAMPLE_ROOM = 4096
SAMPLE_WORDS = SAMPLE_ROOM // 64


class WeightLine(NamedTuple):
    """The input's rows laid end to end, each as long as its weight, in whole units."""

    first: int  # where this rank's first row starts
    bounds: I64  # input rows + 1: where each starts, after `first`; empty if all have length 1
    members: I64  # the input rows, ordered by their packed row; empty if none were merged
    member_starts: I64  # packed row p stands for members[member_starts[p]:member_starts[p + 1]]


class Samples(NamedTuple):
    """A sample of each of some clusters. Its rows are in no fixed order."""

    sizes: I64
    places: I64x2  # clusters × room: each sampled row's place in the packed bytes
    draws: I64x2  # clusters × room: the number of its draw, which rises along the weight line


class SeedScratch(NamedTuple):
    """Each worker's room for one sample as bitmaps."""

    bitmaps: I64x2  # workers × words
    lists: I32x2  # (workers × N_LISTS) × (bitmaps + 4)
