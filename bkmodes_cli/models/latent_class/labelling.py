"""Labelling blocks of new rows with a fitted mixture."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, CodedRows, Codes, Floats, Int32s, Int64s
from bkmodes_cli.kernels.latent_class import records
from bkmodes_cli.kernels.latent_class.records import MILLION
from bkmodes_cli.models.interface import Extra, Labeller, Labels, Wanted
from bkmodes_cli.rows.differences import Grouper, block_rows, count_differences
from bkmodes_cli.rows.resources import Resources

from .mixture import mixture_of
from .passes import NO_PROBABILITIES, Totals, WorkerScratch, in_nats

BLOCK_NUMBERS = 1 << 22  # in the rows × classes arrays that some options ask for


class LikeliestClass(Labeller):
    """Gives a row its likeliest class. Unseen values share a cell that the likelihood ignores."""

    def __init__(
        self,
        probabilities: Floats,
        n_categories: Int64s,
        centers: Codes,
        ignored: Codes,
        wanted: Wanted,
        resources: Resources,
    ) -> None:
        self._centers, self._ignored, self._wanted = centers, ignored, wanted
        self._resources, self._unseen = resources, n_categories.astype(np.uint8)
        offsets = np.cumulative_sum(n_categories + 1, include_initial=True).astype(np.int32)
        widened = np.insert(probabilities, np.cumsum(n_categories), 0, axis=0)
        self.scores = mixture_of(widened, offsets, resources.pool).scores
        self._grouper = Grouper(centers, offsets, resources)

    def blocks(self, n_rows: int) -> Iterator[slice]:
        k, n_columns = self._centers.shape
        size = block_rows(n_columns)
        if self._wanted.all_distances or self._wanted.all_probabilities:
            size = min(size, BLOCK_NUMBERS // k + 1)
        return (slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size))

    def answers(
        self, codes: Codes, weights: Int64s = NO_INT64S, every: Int32s = NO_PROBABILITIES
    ) -> tuple[Int32s, Totals]:
        """All that the `label` kernel finds."""
        block = self._grouper.differences(np.minimum(codes, self._unseen), weights)
        scratch = WorkerScratch([block], self.scores, self._resources)
        return scratch.label(block, self.scores, records.N_ANSWERS, every)

    def log_likelihoods(self, codes: Codes) -> Floats:
        return self.answers(codes)[0][records.SCORE] * in_nats(-1, self.scores, 1)

    def _distances(self, codes: Codes, clusters: Int32s) -> Int32s:
        pool = self._resources.pool
        return count_differences(codes, clusters, self._centers, pool, self._ignored)

    def label(self, rows: CodedRows) -> Labels:
        codes, k, wanted, every = rows.codes, len(self._centers), self._wanted, NO_PROBABILITIES
        if wanted.all_probabilities:
            every = np.zeros((k, len(codes)), np.int32)
        answers, _ = self.answers(codes, every=every)
        clusters, seconds = answers[records.BEST], answers[records.SECOND]
        asked: list[Extra] = []
        if wanted.runner_up:
            asked.append(("second_cluster", seconds))
            asked.append(("second_distance", self._distances(codes, seconds)))
            asked.append(("second_probability", answers[records.SECOND_PROBABILITY] / MILLION))
        for i in range(k) if wanted.all_distances else ():
            asked.append((f"distance_{i}", self._distances(codes, np.full_like(clusters, i))))
        asked += ((f"probability_{i}", row / MILLION) for i, row in enumerate(every))
        own = [("probability", answers[records.PROBABILITY] / MILLION)]
        return Labels(clusters, self._distances(codes, clusters), own, asked)
