"""Warnings about columns that a fit with centers has not used as their owner may expect."""

from collections.abc import Iterator

from bkmodes_cli.messages import Message, Option
from bkmodes_cli.store.columns import MISSING
from bkmodes_cli.store.selection import listing

from .interface import Fit


def column_warnings(fit: Fit) -> Iterator[str]:
    columns, centers = fit.model.schema.columns, fit.model.centers
    pooled = [(c, column) for c, column in enumerate(columns) if column.pool is not None]
    if held := [column.name for c, column in pooled if column.pool in centers[:, c]]:
        yield Message(
            f"In column(s) {listing(held)}, a center's value is (other), so rows are grouped for ",
            *("having unlike rare values. Use ", Option("high-cardinality", "top"), "."),
        )
    fitted = zip(columns, fit.counts.n_categories, strict=True) if fit.model.ignores_missing else ()
    if boxes := [c.name for c, n in fitted if n == 2 and MISSING in c.categories[:n]]:
        yield Message(
            f"Column(s) {listing(boxes)} have one value and blanks, as tick boxes do, so with ",
            *(Option("missing", "ignore"), " they say nothing. Write a value for no, or use "),
            *(Option("model", "latent-class"), "."),
        )
