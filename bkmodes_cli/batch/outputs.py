"""Writing a finished fit as a run."""

import contextlib
import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Int32s
from bkmodes_cli.clustering.fit import Fit
from bkmodes_cli.clustering.options import FitOptions
from bkmodes_cli.documents import Document
from bkmodes_cli.results import run
from bkmodes_cli.results.centers import CENTERS, write_centers
from bkmodes_cli.results.labels import Extras, LabelsWriter, labels_name
from bkmodes_cli.results.model import Model
from bkmodes_cli.results.profile import describe_clusters, nearest_rows
from bkmodes_cli.rows.resources import Team
from bkmodes_cli.tables.skipped import read_gaps, row_numbers
from bkmodes_cli.tables.store import KEPT, SKIPPED, Store

from .problem import Problem

BLOCK_ROWS = 1 << 19
LabelBlocks = Iterator[tuple[Int32s, Int32s]]


def label_blocks(problem: Problem, fit: Fit, model: Model) -> LabelBlocks:
    """Labels and distances of this member's input rows."""
    rows, assignment = problem.rows, fit.assignment
    for start in range(0, len(rows.codes), BLOCK_ROWS):
        block = slice(start, min(start + BLOCK_ROWS, len(rows.codes)))
        if not rows.weights[block].all():  # rows of weight zero took no part
            codes = rows.codes[block][:, problem.store.clustered]
            yield model.ranker(problem.resources).rank(codes)[:2]
        else:
            at = rows.inverse[block] if len(rows.inverse) else block
            yield assignment.labels[at], assignment.distances[at]


def _from_all_members(own: LabelBlocks, directory: Path, team: Team) -> LabelBlocks:
    """For rank 0. The others' labels come through files, so that none travel as messages."""
    if team.rank:
        with (directory / f"labels.{team.rank}").open("wb") as file:
            file.writelines(np.column_stack(block).tobytes() for block in own)
    team.sum(np.zeros(1, np.int64))  # all files are closed

    def read(path: Path) -> LabelBlocks:
        with path.open("rb") as file:
            while data := file.read(8 * BLOCK_ROWS):
                labels, distances = np.frombuffer(data, np.int32).reshape(-1, 2).T.copy()
                yield labels, distances
        path.unlink()

    return itertools.chain(own, *(read(directory / f"labels.{r}") for r in range(1, team.size)))


def write_labels(blocks: LabelBlocks, store: Store, writer: LabelsWriter) -> None:
    gaps, start = read_gaps(store.path / SKIPPED), 0
    kept: Any = None
    if store.meta["kept_columns"]:
        from bkmodes_cli.tables.side_columns import KeptReader

        kept = KeptReader(store.path / KEPT)
    for labels, distances in blocks:
        extras: Extras = []
        if store.meta["reading"]["bad_rows"] == "skip":
            extras.append(("row", row_numbers(start, start + len(labels), gaps)))
        if kept:
            table = kept.take(len(labels))
            extras += [(name, table[name].combine_chunks()) for name in table.column_names]
        writer.write(labels, distances, extras)
        start += len(labels)


def write_files(
    directory: Path, problem: Problem, fit: Fit, options: FitOptions, labels_format: str
) -> None:
    """All but result.json, which comes last because it has the timings."""
    store, model = problem.store, problem.model(fit.best.centers)
    rows, team = problem.rows, problem.resources.team
    first_row = team.share(rows.n_rows).start
    own = nearest_rows(label_blocks(problem, fit, model), options.k, first_row)
    nearest = team.gather(own[None]).min(axis=0)
    if labels_format != "none":
        blocks = _from_all_members(label_blocks(problem, fit, model), directory, team)
        if team.rank == 0:
            writer = LabelsWriter(directory / labels_name(labels_format), labels_format, rows.pool)
            with contextlib.closing(writer):
                write_labels(blocks, store, writer)
    if team.rank:
        return
    starts = rows.offsets[np.cumsum([0, *problem.column_weights[:-1]])]
    tables = fit.assignment.tables
    profile = describe_clusters(model, tables, starts, nearest, store.codes, store.clustered)
    documents.write_document(directory / run.PROFILE, profile)
    model.save(directory)
    write_centers(directory / CENTERS, model.columns, model.centers)
    clusters = run.cluster_table(fit.assignment.sizes(), fit.assignment.costs(), store.decimals)
    run.write_clusters(directory / run.CLUSTERS, clusters)
    if fit.tree:
        select = str(options.init_options["select"])
        run.write_tree(directory / run.TREE, fit.tree, select, store.decimals)
    if (store.path / SKIPPED).exists():
        shutil.copyfile(store.path / SKIPPED, directory / SKIPPED)


def describe(problem: Problem, fit: Fit, options: FitOptions, warnings: list[str]) -> Document:
    """result.json, without its timings."""
    store, rows, best = problem.store, problem.rows, fit.best

    def cost(fixed_point: int) -> int | float:
        return run.in_units(fixed_point, store.decimals)

    return {
        **documents.stamp("run"),
        "n_rows": rows.n_rows,
        "n_columns": len(problem.columns),
        "k": options.k,
        "init": options.init,
        "init_options": options.init_options,
        "seed": options.seed,
        "max_iter": options.max_iter,
        "n_init": len(fit.start_costs),
        "refine": len(best.costs) - 1,
        "threads": problem.resources.pool.threads,
        "ranks": problem.resources.team.size,
        "mpi_messages": rows.team.n_messages,
        "mpi_bytes": rows.team.n_bytes,
        "spilled_bytes": problem.resources.workspace.spilled_bytes,
        "cost": cost(best.cost),
        "sd": best.cost / rows.total_weight,
        "total_weight": cost(rows.total_weight),
        "iterations": len(best.history),
        "converged": best.converged,
        "dropped_columns": [column["name"] for column in store.dropped],
        "warnings": warnings,
        "notes": fit.notes,
        "start_costs": [cost(start_cost) for start_cost in fit.start_costs],
        "refine_rounds": [
            {"round": i, "cost_before": cost(before), "cost_after": cost(after)}
            for i, (before, after) in enumerate(itertools.pairwise(best.costs), 1)
        ],
        "history": [
            {"iteration": i, "cost": cost(entry.cost), "centers_moved": entry.centers_moved}
            for i, entry in enumerate(best.history, 1)
        ],
    }
