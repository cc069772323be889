"""Writing a finished fit as a run."""

import shutil
from pathlib import Path

from bkmodes_cli import documents
from bkmodes_cli.arrays import in_units
from bkmodes_cli.documents import Document
from bkmodes_cli.models.interface import Fit
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.problem import Problem
from bkmodes_cli.runs.centers import CENTERS, write_centers
from bkmodes_cli.runs.files import CLUSTERS, PROFILE, cluster_table, write_clusters
from bkmodes_cli.runs.model_file import save_model
from bkmodes_cli.runs.profile import describe_clusters, nearest_rows
from bkmodes_cli.store.files import SKIPPED

from .row_labels import label_blocks, write_labels


def write_files(directory: Path, problem: Problem, fit: Fit, labels_format: str) -> None:
    """All but result.json, which comes last because it has the timings."""
    store, model, team = problem.store, fit.model, problem.resources.team
    first_row = team.share(problem.rows.n_rows).start
    own = nearest_rows(label_blocks(problem, fit), len(model.centers), first_row)
    nearest = team.gather(own[None]).min(axis=0)
    if labels_format != "none":
        write_labels(directory, problem, fit, labels_format)
    if team.rank:
        return
    profile = describe_clusters(model, fit.counts, nearest, store.codes, store.clustered)
    documents.write_document(directory / PROFILE, profile)
    save_model(model, directory)
    write_centers(directory / CENTERS, model.schema.columns, model.centers)
    write_clusters(directory / CLUSTERS, cluster_table(fit.sizes, fit.costs, store.decimals))
    for name, content in fit.files.items():
        (directory / name).write_bytes(content())
    if (store.path / SKIPPED).exists():
        shutil.copyfile(store.path / SKIPPED, directory / SKIPPED)


def describe(problem: Problem, fit: Fit, options: FitOptions, warnings: list[str]) -> Document:
    """result.json, without its timings."""
    store, rows, cost = problem.store, problem.rows, int(fit.costs.sum())
    return {
        **documents.stamp("run"),
        "n_rows": rows.n_rows,
        "n_columns": len(problem.columns),
        "k": len(fit.model.centers),
        "init": options.init,
        "init_options": options.init_options,
        "seed": options.seed,
        "max_iter": options.max_iter,
        "threads": problem.resources.pool.threads,
        "ranks": problem.resources.team.size,
        "mpi_messages": rows.team.n_messages,
        "mpi_bytes": rows.team.n_bytes,
        "spilled_bytes": problem.resources.workspace.spilled_bytes,
        "cost": in_units(cost, store.decimals),
        "sd": cost / rows.total_weight,
        "total_weight": in_units(rows.total_weight, store.decimals),
        "dropped_columns": [column["name"] for column in store.dropped],
        "warnings": warnings,
        **fit.fields,
    }
