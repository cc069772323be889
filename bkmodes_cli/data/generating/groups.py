"""Groups that differ only in their frequencies: shopping baskets, and genotypes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.randomness import Random

from .blocks import STEPS, Blocks, random_uint16, row_blocks


class Groups(NamedTuple):
    """The true groups, whose sizes fall in even steps from the first to the last."""

    n_rows: int
    k: int
    size_ratio: float  # of the largest to the smallest

    def of(self, rows: Int64s, random: Random) -> Int64s:
        """Draw the group of each of these rows."""
        steps_up = np.arange(self.k - 1, -1, -1) / max(1, self.k - 1)
        ends = np.cumsum(1 + (self.size_ratio - 1) * steps_up)
        lots = (random.branch("groups").words_at(rows) >> np.uint64(32)).astype(np.int64)
        return np.searchsorted(np.rint(ends / ends[-1] * 2**32), lots, side="right")


@dataclass(frozen=True)
class Baskets:
    groups: Groups
    n_items: int
    n_favourites: int  # of each group
    rate: float  # at which a group buys each of its favourites
    background: float  # at which it buys any other item


def baskets(shape: Baskets, seed: int) -> Blocks:
    """Draw 0/1 baskets. A group buys its favourites more often, yet mostly does not buy them.

    Groups have different favourites, as far as the items go.
    """
    if shape.n_favourites > shape.n_items:
        raise InputError("There are more --favourites than --columns. Lower the first.")
    random, k = Random(seed, "baskets"), shape.groups.k
    chances = np.full((k, shape.n_items), round(shape.background * STEPS), np.int32)
    groups_a_deal = shape.n_items // shape.n_favourites
    for group in range(k):
        deal, place = divmod(group, groups_a_deal)
        items = random.branch("favourites", deal).permutation(shape.n_items)
        favourites = items[place * shape.n_favourites :][: shape.n_favourites]
        chances[group, favourites] = round(shape.rate * STEPS)
    for rows in row_blocks(shape.groups.n_rows, shape.n_items):
        truth = shape.groups.of(rows, random)
        bought = random_uint16(random.branch("bought"), rows, shape.n_items) < chances[truth]
        yield bought.view(np.uint8), truth


@dataclass(frozen=True)
class Genotypes:
    groups: Groups
    n_markers: int
    fst: float  # the variance of a marker's frequency among populations, over p (1 − p)


def _frequencies(shape: Genotypes, random: Random) -> Floats:
    """Draw each population's allele frequencies, about normal around one from 0.1 to 0.9."""
    ancestral = 0.1 + 0.8 * random.below(STEPS, shape.n_markers) / STEPS
    size = (shape.groups.k, shape.n_markers)
    twelve = sum(random.below(STEPS, size[0] * size[1]).reshape(size) for _ in range(12))
    normal = twelve / STEPS - 6  # the sum of twelve uniform numbers has variance 1
    return np.clip(ancestral + normal * np.sqrt(shape.fst * ancestral * (1 - ancestral)), 0, 1)


def genotypes(shape: Genotypes, seed: int) -> Blocks:
    """Draw 0, 1 or 2 copies of each allele, in populations that have drifted apart."""
    random = Random(seed, "genotypes")
    chances = np.rint(_frequencies(shape, random.branch("frequencies")) * STEPS).astype(np.int32)
    for rows in row_blocks(shape.groups.n_rows, shape.n_markers):
        truth = shape.groups.of(rows, random)
        first, second = (
            random_uint16(random.branch("allele", copy), rows, shape.n_markers) < chances[truth]
            for copy in range(2)
        )
        yield first.view(np.uint8) + second, truth
