"""Shopping baskets: groups that buy their own items more often, yet mostly do not buy them."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.errors import InputError
from bkmodes_cli.randomness import Random

from .drawing import STEPS, Blocks, Groups, row_blocks, shorts


@dataclass(frozen=True)
class Baskets:
    groups: Groups
    n_items: int
    n_favourites: int  # of each group
    rate: float  # at which a group buys each of its favourites
    background: float  # at which it buys any other item


def baskets(shape: Baskets, seed: int) -> Blocks:
    """Groups have different favourites, as far as the items go."""
    if shape.n_favourites > shape.n_items:
        raise InputError("There are more --favourites than --columns. Lower the first.")
    random, k = Random(seed, "baskets"), shape.groups.k
    chances = np.full((k, shape.n_items), round(shape.background * STEPS), np.int32)
    groups_a_deal = shape.n_items // shape.n_favourites
    for group in range(k):
        deal, place = divmod(group, groups_a_deal)
        items = random.branch("favourites", deal).permutation(shape.n_items)
        own = items[place * shape.n_favourites :][: shape.n_favourites]
        chances[group, own] = round(shape.rate * STEPS)
    for rows in row_blocks(shape.groups.n_rows, shape.n_items):
        truth = shape.groups.of(rows, random)
        bought = shorts(random.branch("bought"), rows, shape.n_items) < chances[truth]
        yield bought.view(np.uint8), truth
