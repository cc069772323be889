"""Writing a finished fit as a run."""

import contextlib
import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bkmodes_cli import documents
from bkmodes_cli.arrays import Int32s
from bkmodes_cli.clustering.fit import Fit
from bkmodes_cli.clustering.options import FitOptions
from bkmodes_cli.documents import Document
from bkmodes_cli.results import run
from bkmodes_cli.results.centers import CENTERS, write_centers
from bkmodes_cli.results.labels import Extras, LabelsWriter, labels_name
from bkmodes_cli.results.model import Model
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
    if labels_format != "none":
        path = directory / labels_name(labels_format)
        with contextlib.closing(
            LabelsWriter(path, labels_format, problem.resources.pool)
        ) as writer:
            write_labels(label_blocks(problem, fit, model), store, writer)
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
