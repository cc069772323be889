"""The centers of Bisecting K-Modes."""

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.kmodes.bisection import bisect

from .context import Context


def choose(context: Context) -> Codes:
    if context.tree is None or len(context.tree.parents) + 1 < context.k:
        select = context.options["select"]
        context.tree = bisect(context.rows, context.k, select, context.progress, context.journal)
    elif len(context.tree.parents) + 1 > context.k:
        context.note("The bisection of a larger K was reused.")
    context.tree = context.tree.first(context.k)
    return context.tree.centers()
