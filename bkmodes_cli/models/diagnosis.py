"""Warnings about columns that a fit with centers has not used as their owner may expect."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.recoding.measurements import looks_measured
from bkmodes_cli.store.columns import MISSING
from bkmodes_cli.store.selection import listing

from .interface import Fit
from .problem import Problem


def _measurements(fit: Fit, problem: Problem) -> Iterator[str]:
    """The rule counts rows, so weights are scaled to their number."""
    counts, exempt = (
        fit.counts,
        {*problem.categorical, *problem.store.meta["reading"].get("categorical", ())},
    )
    overall = np.ceil(counts.tables.sum(axis=0) * (problem.rows.n_rows / int(fit.sizes.sum())))
    names = [
        column.name
        for column, start in zip(problem.columns, counts.starts.tolist(), strict=True)
        if column.name not in exempt and looks_measured(column, overall[start:])
    ]
    if names:
        yield (
            f"Column(s) {listing(names, 12)} look like measurements, but each number counts as an "
            "unrelated category. Add --bin auto, or take them as numbers with --model kprototypes; "
            "--categorical says that they are codes."
        )


def _pools_in_centers(fit: Fit) -> Iterator[str]:
    columns, centers = fit.model.schema.columns, fit.model.centers
    pooled = [(c, column) for c, column in enumerate(columns) if column.pool is not None]
    if held := [column for c, column in pooled if column.pool in centers[:, c]]:
        yield (
            f"In column(s) {listing([column.name for column in held])}, a center's value is "
            "(other), so rows are grouped for having unlike rare values. "
            "Use --high-cardinality top."
        )


def _idle_tick_boxes(problem: Problem) -> Iterator[str]:
    columns = problem.columns if problem.ignores_missing else []
    boxes = [c.name for c in columns if len(c.categories) == 2 and MISSING in c.categories]
    if boxes:
        yield (
            f"Column(s) {listing(boxes)} have one value and blanks, as tick boxes do, so with "
            "--missing ignore they say nothing. Write a value for no, or use --model latent-class."
        )


def column_warnings(fit: Fit, problem: Problem) -> Iterator[str]:
    yield from _measurements(fit, problem)
    yield from _pools_in_centers(fit)
    yield from _idle_tick_boxes(problem)
