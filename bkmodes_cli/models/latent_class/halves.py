"""The stability of latent classes: whether they come back in fits to random halves of the rows."""

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int32s
from bkmodes_cli.randomness import Random
from bkmodes_cli.resampling.observations import DistinctRows, Observations
from bkmodes_cli.resampling.stability import stability
from bkmodes_cli.rows.communicator import Resources

from .mixture import Marginals
from .refits import Effort, Refitter, sparse_rows
from .smoothing import prior_counts

MOST_ROWS = 8000  # of both halves together
FEWEST_HALVES, MOST_HALVES = 10, 40
WORK = 1_500_000  # in halves × listed cells: a small table gets more halves
TRIAL, EFFORT = Effort(6, 0.05), Effort(45, 0.05)
# A fresh fit that lacks more than this share of what the classes gain over one class has only
# missed them. One that comes closer is a real rival, however unlike them it is.
MISSED = 0.01


class HalfSamples:
    """Random halves of some observations, whose rows of codes are `codes`."""

    def __init__(
        self,
        codes: Codes,
        observations: Observations,
        marginals: Marginals,
        seed: int,
        resources: Resources,
        n_halves: int | None = None,
    ) -> None:
        self._marginals, self._resources = marginals, resources
        self._random, rows = Random(seed, "stability"), DistinctRows(codes, resources)
        self._rows = sparse_rows(rows.codes, marginals.offsets)
        affordable = 2 * (WORK // (2 * len(self._rows.entries)))
        self.n_halves = n_halves or min(MOST_HALVES, max(FEWEST_HALVES, affordable))
        halves = observations.halves(self._random, self.n_halves)
        self._halves = np.array([rows.weights(half) for half in halves])
        self.weights = rows.weights(observations.weights)

    def _refitter(self, strengths: Floats) -> Refitter:
        return Refitter(self._rows, prior_counts(strengths, self._marginals), self._resources)

    def labels(self, mixture: Floats) -> Int32s:
        """The likeliest class of each of the rows that `weights` belongs to."""
        return self._refitter(np.ones(len(self._rows.reference))).labels(mixture[None])[0]

    def stability(self, mixture: Floats, strengths: Floats) -> Floats:
        """Each class's mean Jaccard index with its match, when each half's fit labels all rows."""
        if (k := mixture.shape[1]) == 1:
            return np.ones(1)
        refitter, halves = self._refitter(strengths), self._halves
        randoms = [self._random.branch("starts", k, i) for i in range(len(halves))]
        fresh = refitter.afresh(halves, k, randoms, TRIAL, EFFORT)
        given = refitter.from_given(halves, mixture, EFFORT)
        one_class = np.append(self._marginals.overall, 1)[:, None]
        plain = refitter.from_given(halves, one_class, Effort(0, 0))
        gains = np.maximum(given.log_likelihoods - plain.log_likelihoods, 0)
        has_missed = given.objectives - fresh.objectives > MISSED * gains
        refits = np.where(has_missed[:, None, None], given.mixtures, fresh.mixtures)
        # A fit that began at these classes remembers its own half's rows, so only the rest count.
        judged = self.weights - halves * has_missed[:, None]
        return stability(self.labels(mixture), zip(refitter.labels(refits), judged, strict=True), k)
