"""The steps of K-prototypes, for the search over starts and rounds."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.engine.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.engine.rows.mixed_clusters import Halving, MixedAssignment
from bkmodes_cli.models.descents import Descent, Iteration, OnIteration, with_progress
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.options import TOLERANCE, FitOptions
from bkmodes_cli.models.search import Round, Search, search_states
from bkmodes_cli.randomness import Random

from . import is_seeded
from .starts import DRAWN_STARTS, bisect

MAX_BREATHS = 24
WORK_FOR_BREATHS = 200_000_000  # in rows × columns × centers, once for each breath
BRIEF_ITERATIONS = 8
HOPEFUL = 1.02  # after those, a breath with up to this much of the best cost goes on


def _updated(assignment: MixedAssignment) -> Prototypes:
    """Return the clusters' means and modes. Empty ones take the farthest rows, but none at 0."""
    summary = assignment.summary
    prototypes = Prototypes(summary.modes, summary.means)
    if not summary.sizes.all():
        empty = np.flatnonzero(summary.sizes == 0)
        rows, distances = assignment.farthest()
        chosen = np.argsort(-distances, kind="stable")[: len(empty)]
        chosen = chosen[distances[chosen] > assignment.data.negligible]
        prototypes = prototypes.replaced(empty[: len(chosen)], rows.only(chosen))
    return prototypes


def descend(
    assignment: MixedAssignment,
    descent: Descent[Prototypes],
    max_iter: int,
    tolerance: float | None = None,
    on_iteration: OnIteration = lambda descent: None,
) -> Descent[Prototypes]:
    """Begin or continue a descent, whose centers `assignment` holds before and after.

    It ends when nothing moves, or when an iteration gains at most `tolerance` of the cost and
    leaves no cluster empty. Only its first and last costs are summed row by row.
    """
    if not descent.history:
        first = Iteration(assignment.measured_cost(), assignment.k)
        descent = descent.then(descent.centers, first, False)
    while not descent.converged and len(descent.history) < max_iter:
        on_iteration(descent)
        centers = _updated(assignment)
        n_moved, has_changed = assignment.move_to(centers)
        converged = not (has_changed or _updated(assignment).differ_from(centers).any())
        cost = assignment.quick_cost()
        if tolerance is not None and assignment.summary.sizes.all():
            converged |= descent.cost - cost <= tolerance * cost
        if converged or len(descent.history) + 1 == max_iter:
            cost = assignment.measured_cost()
        descent = descent.then(centers, Iteration(cost, n_moved), converged)
    return descent


@dataclass
class Refiner:
    data: MixedRows
    round: Round
    tolerance: float | None

    def _briefly(self, prototypes: Prototypes) -> tuple[MixedAssignment, Descent[Prototypes]]:
        self.round.check_clock()
        assignment = MixedAssignment(self.data, prototypes)
        found = descend(assignment, Descent(prototypes), BRIEF_ITERATIONS, self.tolerance)
        return assignment, found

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
            distances = data.of(prototypes.only(dropped[-1:])).all_distances(prototypes)[0]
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
        limits = (self.round.max_iter, self.tolerance)
        found = descend(assignment, found, *limits, lambda _: self.round.check_clock())
        return found._replace(history=best.history) if found.cost < best.cost else best

    def run(self, best: Descent[Prototypes]) -> Descent[Prototypes]:
        rows, k = self.data.rows, best.centers.k
        n_breaths = WORK_FOR_BREATHS // (rows.n_rows * rows.n_columns * max(k, 16))
        for number in range(max(1, min(MAX_BREATHS, n_breaths))):
            best = self._breath(best, self.round.random.branch(number))
        return best


class PrototypeSearch(Search[Descent[Prototypes]]):
    STATES = search_states(Descent[Prototypes])

    def __init__(
        self, data: MixedRows, options: FitOptions, context: FitContext, given: Prototypes | None
    ) -> None:
        super().__init__(options, context, data.comm)
        self.data, self.given = data, given
        # The clusters of the latest step. The next is quicker for knowing them, and no different.
        self._halving: Halving | None = None
        self._assignment: MixedAssignment | None = None

    def start(self, number: int) -> Descent[Prototypes]:
        if self.given is not None:
            return Descent(self.given)
        options, context = self.options, self.context
        random, self._assignment = Random(options.seed, options.init, number), None
        with context.stopwatch.timing("init"):
            if self.draws_starts:
                draw = DRAWN_STARTS[options.init]
                return Descent(draw(self.data, options.k, random, context.progress))
            self._halving = Halving(self.data, options.k)
            return Descent(bisect(self._halving, context.progress))

    def assigned(self, prototypes: Prototypes) -> MixedAssignment:
        """Give each row to its nearest prototype. The result holds until the search's next step."""
        if self._assignment:
            self._assignment.move_to(prototypes)
        else:
            self._assignment = MixedAssignment(self.data, prototypes, self._halving)
            self._halving = None
        return self._assignment

    def descend(self, solution: Descent[Prototypes], save: OnIteration) -> Descent[Prototypes]:
        assignment, options = self.assigned(solution.centers), self.options
        on_iteration = with_progress(save, "K-prototypes", self.context.progress)
        return descend(assignment, solution, options.max_iter, options[TOLERANCE], on_iteration)

    def refine(self, solution: Descent[Prototypes], round: Round) -> Descent[Prototypes]:
        self._assignment = None  # a round needs the memory
        return Refiner(self.data, round, self.options[TOLERANCE]).run(solution)

    def objective(self, solution: Descent[Prototypes]) -> float:
        return solution.cost

    @property
    def draws_starts(self) -> bool:
        return is_seeded(self.options)
