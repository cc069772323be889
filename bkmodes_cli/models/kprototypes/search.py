"""The steps of K-prototypes, for the search over starts and rounds."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, total
from bkmodes_cli.models.descents import Descent, Iteration, OnIteration, with_progress
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.search import Round, Search, search_states
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.mixed import Measurer, MixedAssignment, MixedRows, Prototypes, padded

from . import is_seeded
from .starts import STARTS

MOST_BREATHS = 24
WORK_FOR_BREATHS = 200_000_000  # in rows × columns × centers, once for each breath
BRIEF_ITERATIONS = 8
HOPEFUL = 1.02  # after those, a breath with up to this much of the best cost goes on


def _updated(assignment: MixedAssignment, prototypes: Prototypes) -> Prototypes:
    """Return the clusters' means and modes. Empty ones take the farthest rows, but none at 0."""
    prototypes, sizes = assignment.means(prototypes)
    if len(empty := np.flatnonzero(sizes == 0)):
        rows, distances = assignment.farthest()
        chosen = np.argsort(-distances, kind="stable")[: len(empty)]
        chosen = chosen[distances[chosen] > assignment.data.negligible]
        prototypes = prototypes.replaced(empty[: len(chosen)], rows.only(chosen))
    return prototypes


def descend(
    assignment: MixedAssignment,
    descent: Descent[Prototypes],
    max_iter: int,
    on_iteration: OnIteration = lambda descent: None,
) -> Descent[Prototypes]:
    """Begin or continue a descent. `assignment` then holds the labels of its centers."""
    assignment.move_to(centers := descent.centers)
    if not descent.history:
        descent = descent.then(centers, Iteration(total(assignment.costs()), centers.k), False)
    while not descent.converged and len(descent.history) < max_iter:
        on_iteration(descent)
        centers = _updated(assignment, descent.centers)
        n_moved = int(centers.differ_from(descent.centers).sum())
        has_changed = assignment.move_to(centers)
        converged = not (has_changed or _updated(assignment, centers).differ_from(centers).any())
        descent = descent.then(centers, Iteration(total(assignment.costs()), n_moved), converged)
    return descent


@dataclass
class Refiner:
    data: MixedRows
    round: Round

    def _briefly(self, prototypes: Prototypes) -> tuple[MixedAssignment, Descent[Prototypes]]:
        self.round.check_clock()
        assignment = MixedAssignment(self.data, prototypes.k)
        return assignment, descend(assignment, Descent(prototypes), BRIEF_ITERATIONS)

    def _without_least_useful(self, prototypes: Prototypes, n: int) -> Prototypes:
        """Drop n centers. The nearest neighbour of each stays, since it takes on its rows."""
        data, k = self.data, prototypes.k
        nearest = data.rank(prototypes, data.resources.workspace.zeros)
        np.subtract(nearest.seconds, nearest.distances, out=nearest.seconds)
        order = np.argsort(data.sums(nearest.seconds, nearest.labels, k), kind="stable").tolist()
        dropped: list[int] = []
        needed: set[int] = set()
        while len(dropped) < n:
            left = [center for center in order if center not in dropped]
            dropped.append(next((center for center in left if center not in needed), left[0]))
            codes, means = prototypes.only(dropped[-1:])
            one = Measurer(padded(codes), means, NO_INT64S, data.gamma, data.pool)
            distances = one.all_distances(prototypes)[0]
            distances[dropped] = np.inf
            needed.add(int(distances.argmin()))
        return prototypes.only(np.setdiff1d(np.arange(k), dropped))

    def _breath(self, best: Descent[Prototypes], random: Random) -> Descent[Prototypes]:
        data, k = self.data, best.centers.k
        n = 1 + int(random.below(max(k // 8, min(k, 6)), 1)[0])
        distances = data.rank(best.centers, data.resources.workspace.zeros).distances
        added = data.draw(random, n, distances, evenly=bool(random.below(2, 1)[0]))
        if not added.k:
            return best
        _, larger = self._briefly(best.centers.plus(added))
        assignment, found = self._briefly(self._without_least_useful(larger.centers, n))
        if found.cost > HOPEFUL * best.cost:
            return best
        found = descend(assignment, found, self.round.max_iter, lambda _: self.round.check_clock())
        return found._replace(history=best.history) if found.cost < best.cost else best

    def run(self, best: Descent[Prototypes]) -> Descent[Prototypes]:
        rows, k = self.data.rows, best.centers.k
        n_breaths = WORK_FOR_BREATHS // (rows.n_rows * rows.n_columns * max(k, 16))
        for number in range(max(1, min(MOST_BREATHS, n_breaths))):
            best = self._breath(best, self.round.random.branch(number))
        return best


class PrototypeSearch(Search[Descent[Prototypes]]):
    STATES = search_states(Descent[Prototypes])

    def __init__(
        self, data: MixedRows, options: FitOptions, context: FitContext, given: Prototypes | None
    ) -> None:
        super().__init__(options, context, data.comm)
        self.data, self.given = data, given

    def start(self, number: int) -> Descent[Prototypes]:
        if self.given is not None:
            return Descent(self.given)
        options, context = self.options, self.context
        random = Random(options.seed, options.init, number)
        with context.stopwatch.timing("init"):
            return Descent(STARTS[options.init](self.data, options.k, random, context.progress))

    def descend(self, solution: Descent[Prototypes], save: OnIteration) -> Descent[Prototypes]:
        assignment = MixedAssignment(self.data, self.options.k)
        on_iteration = with_progress(save, "K-prototypes", self.context.progress)
        return descend(assignment, solution, self.options.max_iter, on_iteration)

    def refine(self, solution: Descent[Prototypes], round: Round) -> Descent[Prototypes]:
        return Refiner(self.data, round).run(solution)

    def objective(self, solution: Descent[Prototypes]) -> float:
        return solution.cost

    @property
    def draws_starts(self) -> bool:
        return is_seeded(self.options)
