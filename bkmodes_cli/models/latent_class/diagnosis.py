"""Warnings about a fit of latent classes."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.store.columns import ABSENT, Column
from bkmodes_cli.store.selection import listing

from .local_search import merging_losses
from .passes import WeightedRows

ALIKE_BITS = 0.005  # a row tells two classes apart by less than this: they are one
UNTOLD = ABSENT - {"", "none"}  # "none" is too often an answer


def _alike_pairs(probabilities: Floats, data: WeightedRows) -> list[tuple[int, int]]:
    """By the Jensen-Shannon divergence, which is the loss of merging one row of each."""
    one_each = np.vstack([probabilities[:-1], np.ones(probabilities.shape[1])])
    divergences = merging_losses(one_each, data) / 2 + 1  # the shares' own gain is one bit a row
    return [(a, b) for a, b in np.argwhere(divergences < ALIKE_BITS).tolist()]


def diagnose(probabilities: Floats, sizes: Int64s, data: WeightedRows) -> Iterator[str]:
    lower = ("lower ", Option("k"), ", or use ", Option("k", "auto"), ".")
    remedy = Message("The data supports fewer classes: ", *lower)
    if pairs := _alike_pairs(probabilities, data):
        shown = listing([f"{a} and {b}" for a, b in pairs], 3)
        yield Message(f"Classes {shown} have nearly the same probabilities. ", remedy)
    elif empty := np.flatnonzero(sizes == 0).tolist():
        shown = listing([*map(str, empty)])
        yield Message(f"No row is likeliest to be in class(es) {shown}. ", remedy)


def untold_missing(columns: list[Column]) -> Iterator[str]:
    found = [
        (c.name, value) for c in columns for value in c.categories if value.casefold() in UNTOLD
    ]
    if found:
        names, value = list(dict.fromkeys(name for name, _ in found)), found[0][1]
        yield Message(
            f"{value!r} counts as an answer, in column(s) {listing(names, 4)}. If it means "
            "missing, add ",
            Option("na", [value]),
            ", so that it is ignored.",
        )
