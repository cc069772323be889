"""A fitted mixture, refitted to bootstrap resamples of its rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int32s, n_blocks
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.resampling.observations import DistinctRows, Observations
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

from .mixture import marginals_of
from .refits import Effort, Refitter, sparse_rows
from .smoothing import prior_counts

# A stronger prior would hold every refit near the overall shares, and so hide the uncertainty.
MAX_STRENGTH = 1.0
EFFORT = Effort(1000, 1e-4)
MAX_AT_ONCE, BATCH_NUMBERS = 64, 1 << 24


class Draw(NamedTuple):
    weights: Floats  # of the observations; 0 for those that were not drawn
    mixture: Floats  # its classes are matched with the run's


class Bootstrap:
    """Refits of a run's `mixture` to its observations, whose rows of codes are `codes`."""

    def __init__(
        self,
        mixture: Floats,
        offsets: Int32s,
        strengths: Floats,
        codes: Codes,
        observations: Observations,
        resources: Resources,
    ) -> None:
        self.observations, self.rows = observations, DistinctRows(codes, resources)
        self.marginals = marginals_of(mixture, offsets)
        self.sparse = sparse_rows(self.rows.codes, offsets)
        prior = prior_counts(np.minimum(strengths, MAX_STRENGTH), self.marginals)
        self._refitter = Refitter(self.sparse, prior, resources)
        whole = self._refitter.from_given(self.rows.weights(observations.weights)[None], mixture)
        # What the draws scatter around: the refit to the observations as they are.
        self.center = Draw(observations.weights, whole.matched_to(mixture).mixtures[0])

    def draws(self, n: int, random: Random, progress: Progress) -> Iterator[Draw]:
        """Refit n resamples, each from `center`. A class may come out nearly empty."""
        center = self.center.mixture
        size = min(MAX_AT_ONCE, n_blocks(BATCH_NUMBERS, center.size + len(self.rows.inverse)))
        for first in range(0, n, size):
            progress.advance("Refitting resamples", first, n)
            numbers = range(first, min(first + size, n))
            weights = [self.observations.bootstrap(random.branch(i)) for i in numbers]
            merged = np.array([self.rows.weights(each) for each in weights])
            refits = self._refitter.from_given(merged, center, EFFORT).matched_to(center)
            yield from map(Draw, weights, refits.mixtures)

    def posteriors(self, mixture: Floats) -> Floats:
        """Each observation's probability of each class."""
        return self._refitter.posteriors(mixture[None])[0][self.rows.inverse].astype(np.float64)
