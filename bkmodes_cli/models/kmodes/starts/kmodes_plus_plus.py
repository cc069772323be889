"""Greedy k-means++ seeding in Hamming space: of a few rows drawn by distance, the most useful."""

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.nearest_distances import NearestDistances

from .context import Context


def choose(context: Context) -> Codes:
    def best_trial(nearest: NearestDistances) -> Codes:
        random = context.random.branch(nearest.n_centers)
        if not nearest.n_centers:
            return context.rows.draw(random, 1)
        trials = context.rows.draw(random, context.options["trials"], nearest.distances)
        return trials[[nearest.gains(trials).argmax()]]

    return context.grow(best_trial)
