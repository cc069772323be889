"""K-Modes as a model: a cluster is one value for each column."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bkmodes_cli.arrays import CodedRows, Codes, Int32s, Int64s, in_units
from bkmodes_cli.documents import Document, document_bytes
from bkmodes_cli.models.descents import (
    column_warnings,
    descent_fields,
    refuse_probabilities,
    unconverged,
)
from bkmodes_cli.models.expansion import Expansion
from bkmodes_cli.models.interface import (
    ClusterCounts,
    Fit,
    FitContext,
    LabelColumn,
    Labeller,
    Labels,
    Model,
    Wanted,
    WeightedBlock,
)
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.packing import pack
from bkmodes_cli.models.table import Schema, Table
from bkmodes_cli.rows.assignment import Assignment, Ranker
from bkmodes_cli.rows.communicator import Resources
from bkmodes_cli.rows.nearest_distances import score_rows
from bkmodes_cli.rows.packed import Rows

from .diagnosis import diagnose
from .search import KModesSearch
from .tree import TREE, tree_document


class NearestCenter(Labeller):
    def __init__(self, ranker: Ranker, expansion: Expansion, wanted: Wanted) -> None:
        self._ranker, self._expansion, self._wanted = ranker, expansion, wanted

    def blocks(self, n_rows: int) -> Iterator[slice]:
        return self._ranker.blocks(n_rows, self._wanted.all_distances)

    def label(self, rows: CodedRows) -> Labels:
        features, reported = self._expansion.features(rows.codes), self._expansion.reported
        ranking = self._ranker.rank(features, self._wanted.runner_up)
        asked: list[LabelColumn] = []
        if self._wanted.runner_up:
            asked.append(LabelColumn("second_cluster", ranking.second_labels))
            asked.append(LabelColumn("second_distance", reported(ranking.second_distances)))
        if self._wanted.all_distances:
            by_center = reported(self._ranker.distances(features).T)
            asked += (LabelColumn(f"distance_{i}", row) for i, row in enumerate(by_center))
        return Labels(ranking.labels, reported(ranking.distances), asked=asked)


def _plus_cells(distances: Int32s, rows: Rows, cells: Int64s) -> Int32s:
    """Each packed row's distance, with a mismatch for each of these cells that it has."""
    if not len(cells):
        return distances
    scores = score_rows(rows, np.bincount(cells, minlength=rows.n_cells))
    sums = rows.per_row(np.int32)  # its padding serves rows of weight 0, whose place is -1
    np.add(distances[: len(scores)], scores, out=sums[: len(scores)])
    return sums


def _as_fit(model: "KModes", assignment: Assignment, expansion: Expansion) -> Fit:
    """Return the fit. The search counts `other` cells as matches; here they become mismatches."""
    rows, reported = assignment.rows, expansion.reported
    distances = _plus_cells(assignment.distances, rows, rows.other_cells)
    costs = assignment.costs() + assignment.tables[:, rows.other_cells].sum(axis=1)
    sizes = np.array([len(column.categories) for column in expansion.columns], np.int64)

    def labels_at(block: slice) -> Labels:
        places = rows.packed_places(block)
        return Labels(assignment.labels[places], reported(distances[places]))

    fit = Fit(
        model=model,
        sizes=assignment.sizes(),
        costs=reported(costs),
        counts=ClusterCounts(*expansion.counts(assignment.tables, rows.offsets), sizes),
        labels_at=labels_at,
    )
    if model.ignores_missing:  # or an empty row would be every cluster's best example
        gaps = _plus_cells(distances, rows, rows.missing_cells)
        fit.unlikeness = lambda span, _: reported(gaps[rows.packed_places(span)])
    return fit


@dataclass(frozen=True)
class KModes(Model):
    NAME = "kmodes"
    FORMAT_VERSION = 1
    STATES = KModesSearch.STATES

    missing: str = "category"

    @property
    def ignores_missing(self) -> bool:
        return self.missing == "ignore"

    @classmethod
    def fit(cls, table: Table, options: FitOptions, context: FitContext) -> Fit:
        with context.stopwatch.timing("init"):
            (rows, expansion), decimals = pack(table, options, context), table.decimals
        given = None if table.start is None else expansion.spread(table.start.codes)
        tree_key = (rows, options.init_options.get("select"))
        search = KModesSearch(rows, options, context, given, context.cache.get(tree_key))
        starts = search.run()
        assignment, best = search.assignment, starts.best.solution
        model = cls(table.schema, expansion.gathered(best.centers), options.missing or "category")
        if model.ignores_missing:
            model = model.with_columns([column.knowing_missing() for column in table.columns])
        fit = _as_fit(model, assignment, expansion)
        of_others = int(assignment.tables[:, rows.other_cells].sum())

        def reported(cost: int) -> Any:
            return in_units(expansion.reported(cost + of_others), decimals)

        fit.fields = descent_fields(starts, reported) | model.saved()
        fit.fields["notes"] = search.notes
        if tree := search.tree:
            context.cache.setdefault(tree_key, tree)  # it serves every smaller K of a sweep
            select = str(options.init_options["select"])
            tree = tree._replace(costs=expansion.reported(tree.costs))
            fit.files[TREE] = lambda: document_bytes(tree_document(tree, select, decimals))
        fit.warnings += unconverged("K-Modes", best.converged, fit, options)
        fit.warnings += diagnose(fit, assignment, table, was_refined=starts.best.n_rounds > 0)
        fit.warnings += column_warnings(fit)
        return fit

    def _ranker(self, resources: Resources) -> Ranker:
        expansion = self.expansion
        layout = (expansion.n_categories, expansion.sources(), resources, expansion.masks.missing)
        return Ranker(expansion.features(self.centers), *layout)

    def labeller(self, resources: Resources, wanted: Wanted) -> Labeller:
        refuse_probabilities("K-Modes", wanted)
        return NearestCenter(self._ranker(resources), self.expansion, wanted)

    def assess(self, blocks: Iterable[WeightedBlock], unit: int, resources: Resources) -> Document:
        ranker, tied, total = self._ranker(resources), 0, 0
        for block in blocks:
            ranking = ranker.rank(self.expansion.features(block.rows.codes), second=True)
            block.clusters[:] = ranking.labels
            tied += int(block.weights[ranking.distances == ranking.second_distances].sum())
            total += int(block.weights.sum())
        return {"tied": tied / total}

    def saved(self) -> Document:
        return {"missing": self.missing} if self.ignores_missing else {}

    @classmethod
    def restored(cls, schema: Schema, centers: Codes, saved: Document) -> Self:
        return cls(schema, centers, str(saved.get("missing", "category")))


MODEL = KModes
