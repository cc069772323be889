"""What one call of `recode` does."""

from collections.abc import Sequence
from pathlib import Path

from bkmodes_cli.documents import Document
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recasting import unbinned_measurements
from bkmodes_cli.reports.store_summary import describe_columns
from bkmodes_cli.rows.teamwork import kept_by_first
from bkmodes_cli.runs.protection import protect_inputs
from bkmodes_cli.store.files import count_missing, objection
from bkmodes_cli.system.staging import staged_directory

from .data import recode_by_team
from .means import Means


def write_store(
    paths: Sequence[Path], options: ColumnOptions, output: Path, force: bool, means: Means
) -> Document:
    team = means.resources.team
    with kept_by_first(team, lambda: staged_directory(output, force, objection)) as directory:
        protect_inputs(output, paths)
        store = recode_by_team(paths, directory, options, means.reading, team)
        missing, measured = (
            count_missing(store, means.resources.pool, team),
            unbinned_measurements(store),
        )
    return {
        "store": str(output),
        **{key: store.meta[key] for key in ("n_rows", "n_columns", "fingerprint", "warnings")},
        "columns": list(describe_columns(store.meta, missing, measured)),
        "seconds": round(means.stopwatch.elapsed(), 6),
    }
