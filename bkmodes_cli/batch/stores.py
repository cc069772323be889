"""What one call of `recode` does."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bkmodes_cli.arrays import row_blocks
from bkmodes_cli.documents import Document
from bkmodes_cli.recoding.measurements import looks_measured, may_be_measured
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.reports.store_summary import describe_columns
from bkmodes_cli.rows.communicator import managed_by_root
from bkmodes_cli.runs.protection import protect_inputs
from bkmodes_cli.store.files import Store, count_missing, objection
from bkmodes_cli.system.staging import staged_directory

from .data import recode_on_all_ranks
from .session import Session


def _unbinned_measurements(store: Store) -> list[str]:
    """Name the columns that look like measurements, judging by the first rows to be quick."""
    exempt, codes = store.meta["reading"].get("categorical", ()), store.codes
    return [
        column.name
        for column, own in zip(store.columns, codes[row_blocks(codes)[0]].T, strict=True)
        if column.name not in exempt
        and may_be_measured(column)
        and looks_measured(column, np.bincount(own, minlength=256))
    ]


def write_store(
    paths: Sequence[Path], options: ColumnOptions, output: Path, force: bool, session: Session
) -> Document:
    comm = session.resources.comm
    with managed_by_root(comm, lambda: staged_directory(output, force, objection)) as directory:
        protect_inputs(output, paths)
        store = recode_on_all_ranks(paths, directory, options, session.reading, comm)
        missing = count_missing(store, session.resources.pool, comm)
        measured = _unbinned_measurements(store)
    return {
        "store": str(output),
        **{key: store.meta[key] for key in ("n_rows", "n_columns", "fingerprint", "warnings")},
        "columns": list(describe_columns(store.meta, missing, measured)),
        "seconds": round(session.stopwatch.elapsed(), 6),
    }
