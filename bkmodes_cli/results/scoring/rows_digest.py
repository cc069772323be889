"""A hash by which `check` and `describe` know a run's data again, in any format or order."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.documents import Document
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.rows.duplicates import hash_rows
from bkmodes_cli.models.table import Table

MAX_DIGESTED_CELLS = 1 << 22


def rows_digest(codes: Codes, columns: list[Column], resources: Resources) -> str:
    """Hash all ranks' rows, in whatever order they are. Numeric columns are left out."""
    places = [place for place, column in enumerate(columns) if not column.is_numeric]
    hashes = np.zeros(len(codes), np.int64)
    if places and len(codes):
        hash_rows(np.take(codes, places, axis=1), resources.pool, hashes=hashes)
    return f"{int(resources.comm.sum(hashes.sum(keepdims=True))[0]) % 2**64:016x}"


def fitted_rows(table: Table) -> Document:
    """Make the field of result.json by which its data is known again. Every rank calls this.

    A large table gets none, to spare its fit a pass: there an equal cost is no coincidence.
    """
    if table.n_rows * len(table.columns) > MAX_DIGESTED_CELLS:
        return {}
    codes = np.take(table.codes, table.places, axis=1)
    return {"rows_digest": rows_digest(codes, table.columns, table.resources)}
