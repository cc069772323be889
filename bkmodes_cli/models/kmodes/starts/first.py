"""Huang 1997: the first K distinct rows."""

from bkmodes_cli.arrays import Codes

from .context import Context


def choose(context: Context) -> Codes:
    return context.rows.first_distinct(context.k)
