"""--refine, after Fritzke's breathing k-means: add a few centers, and drop the least useful.

A *breath* is kept if it ends at a lower cost. Small tables get many in a round, and large ones one.
"""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import NO_INT64S
from bkmodes_cli.models.descents import Descent
from bkmodes_cli.models.search import Round
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.mixed import Measurer, MixedRows, Prototypes, padded
from bkmodes_cli.rows.mixed_assignment import MixedAssignment

from .descent import descend

MOST_BREATHS = 24
WORK_FOR_BREATHS = 200_000_000  # in rows × columns × centers, once for each breath
BRIEF_ITERATIONS = 8
HOPEFUL = 1.02  # after those, a breath with up to this much of the best cost goes on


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
