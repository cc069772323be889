"""Standard errors and 95% intervals of latent classes' shares and probabilities.

The errors are those of bootstrap refits. An interval is Wilson's, for as many rows as would give
that error (after Korn and Graubard). So it stays within 0 and 1, and is not empty at either.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats
from bkmodes_cli.models.latent_class.bootstrap import Bootstrap, Draw

from .distributions import t_quantile, wilson

VANISHED = 0.1  # of its size: a class that is left with less is gone


class Intervals(NamedTuple):
    """Standard errors and the ends of intervals, each shaped like a mixture."""

    errors: Floats
    lows: Floats
    highs: Floats
    n_vanished: int  # the resamples in which some class did


def _known_sizes(bootstrap: Bootstrap) -> Floats:
    """Count the rows behind each figure. Not even known classes could make it surer than these."""
    marginals, codes, center = bootstrap.marginals, bootstrap.rows.codes, bootstrap.center
    posteriors = bootstrap.posteriors(center.mixture) * center.weights[:, None]
    by_row = np.array([bootstrap.rows.weights(of_class) for of_class in posteriors.T]).T
    answered = [
        portable.total(by_row * (marginals.overall[first:][column] > 0)[:, None], axis=0)
        for first, column in zip(marginals.offsets[:-1], codes.T, strict=True)
    ]
    total = float(portable.total(center.weights))
    sizes = np.repeat(answered, np.diff(marginals.offsets), axis=0)
    observations = bootstrap.observations
    in_rows = observations.effective_size / total / observations.fraction
    return np.vstack([sizes, np.full(sizes.shape[1], total)]) * in_rows


def intervals(bootstrap: Bootstrap, draws: Iterable[Draw], estimates: Floats) -> Intervals:
    """Make errors and intervals from the refits. Each interval holds the run's own estimate."""
    observations, center = bootstrap.observations, bootstrap.center.mixture
    sums, squares, n_draws, n_vanished = np.zeros_like(center), np.zeros_like(center), 0, 0
    for _, mixture in draws:
        sums += mixture - center
        squares += np.square(mixture - center)
        n_draws += 1
        n_vanished += bool((mixture[-1] < VANISHED * center[-1]).any())
    variances = np.maximum(squares - sums * sums / n_draws, 0) / (n_draws - 1)
    known = np.maximum(_known_sizes(bootstrap), 1e-9)
    p = np.clip(estimates if observations.is_sample else center, 0, 1)
    inside = np.clip(p, 1 / (known + 2), 1 - 1 / (known + 2))  # 0 of n is no proof of never
    of_one_row = inside * (1 - inside)
    variances = np.maximum(variances * observations.fraction, of_one_row / np.maximum(known, 1))
    lows, highs = wilson(
        p, of_one_row / variances, t_quantile(min(n_draws, observations.n_units) - 1)
    )
    is_free = _is_free(bootstrap, center.shape[1])
    return Intervals(
        np.sqrt(variances) * is_free,
        np.where(is_free, np.clip(lows, 0, estimates), estimates),
        np.where(is_free, np.clip(highs, estimates, 1), estimates),
        n_vanished,
    )


def _is_free(bootstrap: Bootstrap, k: int) -> Floats:
    """Mark the rows of a mixture that are estimated. A column's only value is 1 by definition."""
    marginals = bootstrap.marginals
    is_free = (marginals.spread(marginals.n_values) > 1) & (marginals.overall > 0)
    return np.append(is_free, k > 1)[:, None]
