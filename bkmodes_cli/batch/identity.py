"""Digests that tell whether two calls have the same data, wherever it was read from."""

import hashlib
import json
from typing import Any

import numpy as np

from bkmodes_cli.models.problem import Problem
from bkmodes_cli.store.files import KEPT, NUMBERS, SKIPPED, WEIGHTS
from bkmodes_cli.store.skipped import gaps_of, read_skipped


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def codes_digest(problem: Problem) -> str:
    """The request's `data`, as the first release made it, so that its files still resume."""
    meta = problem.store.meta
    columns = [[column.name, column.categories] for column in problem.columns]
    weights = meta["checksums"].get(WEIGHTS), problem.column_weights
    return digest([meta["fingerprint"], columns, weights, meta["kept_columns"]])


def _kept_checksums(problem: Problem) -> list[int]:
    """Rank 0 reads them for all."""
    names, comm = problem.store.meta["kept_columns"], problem.resources.comm
    if not names:
        return []
    from bkmodes_cli.store.kept import kept_checksums

    own = [0] * (2 * len(names)) if comm.rank else kept_checksums(problem.store.path / KEPT)
    return comm.sum(np.array(own, np.int64)).tolist()


def identity(problem: Problem) -> str:
    """Of all in the data that shows in a run. Every rank calls this.

    Saved runs are compared with it, so a new part may be added only for data that has that part.
    """
    store, reading = problem.store, problem.store.meta["reading"]
    parts = {
        "codes": codes_digest(problem),
        "columns": [described for c in problem.columns if len(described := c.describe()) > 2],
        "spelling": [reading["na"], reading["fold_case"]],
        "kept": _kept_checksums(problem),
        "weights": store.meta["weight"],
        "skipped": [store.numbers_rows, gaps_of(read_skipped(store.path / SKIPPED)).tolist()],
    }
    if any(column.is_numeric for column in problem.columns):
        parts["numbers"] = store.meta["checksums"].get(NUMBERS)
    return digest(parts)
