"""K-Modes as a model: a cluster is one value for each column."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bkmodes_cli.arrays import Codes, in_units
from bkmodes_cli.documents import Document, document_bytes
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import (
    ClusterCounts,
    Extra,
    Fit,
    FitContext,
    Labeller,
    Labels,
    Model,
    Wanted,
    WeightedBlock,
)
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.problem import Problem
from bkmodes_cli.rows.ranking import Ranker
from bkmodes_cli.rows.resources import Resources

from . import search
from .diagnosis import diagnose
from .tree import TREE, tree_document


class NearestCenter(Labeller):
    def __init__(self, ranker: Ranker, wanted: Wanted) -> None:
        self._ranker, self._wanted = ranker, wanted

    def blocks(self, n_rows: int) -> Iterator[slice]:
        return self._ranker.blocks(n_rows, self._wanted.all_distances)

    def label(self, codes: Codes) -> Labels:
        ranking = self._ranker.rank(codes, self._wanted.runner_up)
        asked: list[Extra] = []
        if self._wanted.runner_up:
            asked.append(("second_cluster", ranking.second_labels))
            asked.append(("second_distance", ranking.second_distances))
        if self._wanted.all_distances:
            by_center = self._ranker.distances(codes).T
            asked += ((f"distance_{i}", row) for i, row in enumerate(by_center))
        return Labels(ranking.labels, ranking.distances, asked=asked)


def _search(problem: Problem, options: FitOptions, context: FitContext) -> search.Outcome:
    """The first bisection of a problem is kept, since it serves every smaller K."""
    with context.stopwatch.timing("init"):
        rows = problem.rows
    key = (TREE, options.init_options.get("select"))
    tools = (context.progress, context.stopwatch, context.journal)
    fitter = search.Fitter(rows, options, *tools, tree=problem.reusable.get(key))
    outcome = fitter.fit(None if context.given is None else problem.repeated(context.given))
    if outcome.tree:
        problem.reusable.setdefault(key, outcome.tree)
    return outcome


def _fields(outcome: search.Outcome, decimals: int) -> Document:
    best = outcome.best
    costs = [in_units(cost, decimals) for cost in best.costs]
    return {
        "n_init": len(outcome.start_costs),
        "refine": len(costs) - 1,
        "iterations": len(best.history),
        "converged": best.converged,
        "notes": outcome.notes,
        "start_costs": [in_units(cost, decimals) for cost in outcome.start_costs],
        "refine_rounds": [
            {"round": i, "cost_before": before, "cost_after": after}
            for i, (before, after) in enumerate(itertools.pairwise(costs), 1)
        ],
        "history": [
            {"iteration": i, "cost": in_units(cost, decimals), "centers_moved": centers_moved}
            for i, (cost, centers_moved) in enumerate(best.history, 1)
        ],
    }


@dataclass(frozen=True)
class KModes(Model):
    NAME = "kmodes"
    FORMAT_VERSION = 1
    STATES = search.STATES

    @classmethod
    def fit(cls, problem: Problem, options: FitOptions, context: FitContext) -> Fit:
        outcome, decimals = _search(problem, options, context), problem.store.decimals
        assignment, tree = outcome.assignment, outcome.tree
        fit = Fit(
            model=cls(problem.schema, problem.unrepeated(outcome.best.centers)),
            sizes=assignment.sizes(),
            costs=assignment.costs(),
            counts=ClusterCounts(
                assignment.tables,
                problem.rows.offsets[problem.first_repeats],
                problem.schema.n_categories,
            ),
            labels_at=lambda at: Labels(assignment.labels[at], assignment.distances[at]),
            fields=_fields(outcome, decimals),
            files={},
            warnings=[],
        )
        if tree:
            select = str(options.init_options["select"])
            fit.files[TREE] = lambda: document_bytes(tree_document(tree, select, decimals))
        if not outcome.best.converged:
            fit.warnings.append(
                f"K-Modes has not converged after {options.max_iter} iteration(s). "
                "Raise --max-iter to let it finish."
            )
        fit.warnings += diagnose(fit, problem, was_refined=len(outcome.best.costs) > 1)
        return fit

    def _ranker(self, resources: Resources) -> Ranker:
        return Ranker(self.centers, self.schema.n_categories, self.schema.sources, resources)

    def labeller(self, resources: Resources, wanted: Wanted) -> Labeller:
        if wanted.all_probabilities:
            raise InputError(
                "A run of K-Modes has no probabilities. Use --all-distances, or fit with "
                "--model latent-class."
            )
        return NearestCenter(self._ranker(resources), wanted)

    def assess(self, blocks: Iterable[WeightedBlock], unit: int, resources: Resources) -> Document:
        ranker, tied, total = self._ranker(resources), 0, 0
        for block in blocks:
            ranking = ranker.rank(block.codes, second=True)
            block.clusters[:] = ranking.labels
            tied += int(block.weights[ranking.distances == ranking.second_distances].sum())
            total += int(block.weights.sum())
        return {"tied": tied / total}


MODEL = KModes
