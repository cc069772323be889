"""--grow with a larger K: the given centers stay, and new ones go where the rows need them.

It follows rule 17 of docs/internals/algorithm.md. The plain version is tests/naive/growth.py.
"""

import numpy as np

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.engine.rows.two_nearest import TwoNearest, audit
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option
from bkmodes_cli.models.descents import Descent
from bkmodes_cli.progress import Progress

from .search import KModesSearch
from .starts import BISECT_PLUS_PLUS


def _too_few_new_rows(k: int, n_old: int, n_new: int) -> InputError:
    if not n_new:
        return InputError(
            "Every row equals one of the given centers, so there is nothing for ",
            *(Option("grow"), " to add. Label the rows with `bkmodes predict`."),
        )
    return InputError(
        f"K is {k:,}, but beside the {n_old:,} given centers the data has only {n_new:,} other ",
        *("distinct row(s). Choose ", Option("k", n_old + n_new), " or less."),
    )


def grown(rows: Rows, old: Codes, proposed: Codes, k: int, progress: Progress) -> Codes:
    """Return the old centers, and then those of the proposed ones that the rows need most."""
    centers = np.concatenate([old, distinct(np.concatenate([old, proposed]))[len(distinct(old)) :]])
    if len(centers) < k:
        raise _too_few_new_rows(k, len(old), len(centers) - len(old))
    while n_spare := len(centers) - k:
        progress.advance("Choosing new centers", 0, None, f"{n_spare:,} too many")
        losses = TwoNearest(rows, centers).removal_costs()
        spare = len(old) + np.argsort(losses[len(old) :], kind="stable")[:n_spare]
        # Two centers that serve the same rows each look spare, so their losses are taken in turn.
        # Exchanging a center for a copy of an old one removes it.
        losses_in_turn = audit(rows, centers, spare, np.repeat(old[:1], n_spare, axis=0))
        centers = np.delete(centers, spare[losses_in_turn <= losses[spare[-1]]], axis=0)
    return centers


class GrowingSearch(KModesSearch):
    """For --grow with a larger K. The given centers stay, and `bisect++` proposes further ones."""

    given: Codes

    def start(self, number: int) -> Descent[Codes]:
        k, context = self.options.k, self.context
        n_proposed = len(self.rows.first_distinct(k))  # the old centers need no rows of their own
        proposed, _ = self._started(BISECT_PLUS_PLUS, n_proposed, number, context.journal)
        with context.stopwatch.timing("init"):
            return Descent(grown(self.rows, self.given, proposed, k, context.progress))

    def n_fixed(self, centers: Codes) -> int:
        return len(self.given)

    @property
    def draws_starts(self) -> bool:
        return True
