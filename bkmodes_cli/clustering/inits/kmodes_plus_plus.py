"""Greedy k-means++ seeding in Hamming space: of a few rows drawn by distance, the most useful."""

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.coverage import Coverage

from .context import Context


def choose(context: Context) -> Codes:
    def best_trial(coverage: Coverage) -> Codes:
        random = context.random.branch(coverage.n_centers)
        if not coverage.n_centers:
            return context.rows.draw(random, 1)
        trials = context.rows.draw(random, context.options["trials"], coverage.distances)
        return trials[[coverage.gains(trials).argmax()]]

    return context.grow(best_trial)
