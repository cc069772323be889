"""The centers of Bisecting K-Modes."""

import numpy as np

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.models.kmodes.bisection import bisect

from .context import Context


def choose(context: Context) -> Codes:
    if context.tree is None or len(context.tree.parents) + 1 < context.k:
        select = context.options["select"]
        context.tree = bisect(context.rows, context.k, select, context.progress, context.journal)
    elif len(context.tree.parents) + 1 > context.k:
        context.note("The bisection of a larger K was reused.")
    context.tree = context.tree.first(context.k)
    centers = context.tree.centers()
    if len(centers) < context.k:
        centers = distinct(np.concatenate([centers, context.rows.first_distinct(context.k)]))
    return centers[: context.k]
