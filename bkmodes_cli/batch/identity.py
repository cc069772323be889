"""Digests that tell whether two calls have the same data, wherever it was read from."""

import numpy as np

from bkmodes_cli.documents import Document, digest
from bkmodes_cli.models.table import Table
from bkmodes_cli.store.files import KEPT, NUMBERS, SKIPPED, WEIGHTS
from bkmodes_cli.store.skipped import gaps_of, read_skipped


def _kept_checksums(table: Table) -> list[int]:
    """Have rank 0 read the kept columns for all ranks."""
    names, comm = table.schema.kept_columns, table.resources.comm
    if not names:
        return []
    from bkmodes_cli.store.kept import kept_checksums

    own = [0] * (2 * len(names)) if comm.rank else kept_checksums(table.store.path / KEPT)
    return comm.sum(np.array(own, np.int64)).tolist()


def digests(table: Table) -> Document:
    """Make the fields of a request that stand for the data. Every rank calls this.

    Saved runs are compared with these, so a new part may be added only for data that has it.
    """
    store, meta = table.store, table.store.meta
    columns = [[column.name, column.categories] for column in table.columns]
    weights = meta["checksums"].get(WEIGHTS), table.schema.column_weights
    data = digest([meta["fingerprint"], columns, weights, meta["kept_columns"]])
    shown_in_a_run = {
        "codes": data,
        "columns": [described for c in table.columns if len(described := c.describe()) > 2],
        "spelling": [meta["reading"]["na"], meta["reading"]["fold_case"]],
        "kept": _kept_checksums(table),
        "weights": meta["weight"],
        "skipped": [store.numbers_rows, gaps_of(read_skipped(store.path / SKIPPED)).tolist()],
    }
    if table.numbers:
        shown_in_a_run["numbers"] = meta["checksums"].get(NUMBERS)
    return {"data": data, "identity": digest(shown_in_a_run), "table": table.digest}
