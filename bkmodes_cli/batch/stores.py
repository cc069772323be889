"""What one call of `recode` does."""

from collections.abc import Sequence
from pathlib import Path

from bkmodes_cli.documents import Document
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recasting import unbinned_measurements
from bkmodes_cli.reports.store_summary import describe_columns
from bkmodes_cli.rows.communicator import managed_by_root
from bkmodes_cli.runs.protection import protect_inputs
from bkmodes_cli.store.files import count_missing, objection
from bkmodes_cli.system.staging import staged_directory

from .data import recode_on_all_ranks
from .session import Session


def write_store(
    paths: Sequence[Path], options: ColumnOptions, output: Path, force: bool, session: Session
) -> Document:
    comm = session.resources.comm
    with managed_by_root(comm, lambda: staged_directory(output, force, objection)) as directory:
        protect_inputs(output, paths)
        store = recode_on_all_ranks(paths, directory, options, session.reading, comm)
        missing, measured = (
            count_missing(store, session.resources.pool, comm),
            unbinned_measurements(store),
        )
    return {
        "store": str(output),
        **{key: store.meta[key] for key in ("n_rows", "n_columns", "fingerprint", "warnings")},
        "columns": list(describe_columns(store.meta, missing, measured)),
        "seconds": round(session.stopwatch.elapsed(), 6),
    }
