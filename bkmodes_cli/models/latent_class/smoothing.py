"""The prior: each class is shrunk toward the overall shares, as by some extra rows.

A column's *strength* is that number of rows. Unless the user fixes it, it is chosen by the
*evidence*, the probability of the column's counts with the classes' probabilities integrated out.
That silences the columns which say nothing of the classes.
"""

from typing import NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats, n_blocks
from bkmodes_cli.engine.kernels.latent_class.records import N_STRENGTHS
from bkmodes_cli.engine.native.pool import Pool

from .mixture import Marginals

STRENGTHS = np.ldexp(1.0, np.arange(N_STRENGTHS))
NO_STRENGTH = 1e-9  # stands for 0: a class with no answer in a column gets the overall shares
TASK_COUNTS = 4096
N_POOLING_STEPS = 10


class BestStrengths(NamedTuple):
    strengths: Floats  # for each column
    evidence: float  # of all columns' counts, as a natural log


def best_strengths(counts: Floats, marginals: Marginals, pool: Pool) -> BestStrengths:
    """Choose the strengths. Columns share a distribution of them, so none is telling by chance."""
    n_columns, k = len(marginals.offsets) - 1, counts.shape[1]
    logs, size = np.empty((n_columns, N_STRENGTHS)), n_blocks(TASK_COUNTS * n_columns, counts.size)
    n_tasks = n_blocks(n_columns, size)
    work = np.empty((pool.workers(n_tasks), k))
    arguments = (
        np.ascontiguousarray(counts),
        marginals.offsets,
        marginals.overall,
        STRENGTHS,
        size,
    )
    pool.run("evidence.weigh_strengths", n_tasks, *arguments, work, logs)
    highest = logs.max(axis=1, keepdims=True)
    relative, popularity = portable.exp(logs - highest), np.full(N_STRENGTHS, 1 / N_STRENGTHS)
    for _ in range(N_POOLING_STEPS):
        joint = relative * popularity
        chosen = portable.total(joint / portable.total(joint, axis=1)[:, None], axis=0)
        popularity = (chosen + 1) / (n_columns + N_STRENGTHS)
    joint = relative * popularity
    evidence = portable.total(highest[:, 0] + portable.log(portable.total(joint, axis=1)))
    return BestStrengths(STRENGTHS[joint.argmax(axis=1)], float(evidence))


def prior_counts(strengths: Floats, marginals: Marginals) -> Floats:
    """What is added to each row of a counts matrix. A class's size gets up to one row."""
    strengths = np.maximum(strengths, NO_STRENGTH)
    return np.append(marginals.spread(strengths) * marginals.overall, min(1.0, strengths.min()))


def counts_evidence(counts: Floats, marginals: Marginals, pool: Pool) -> float:
    """The log probability of rows and classes with these counts. The shares have a flat prior."""
    sizes, k = counts[-1], counts.shape[1]
    ends = portable.log_gamma(np.array([k, k + portable.total(sizes)]))
    of_sizes = portable.total(portable.log_gamma(sizes + 1)) + ends[0] - ends[1]
    return best_strengths(counts, marginals, pool).evidence + float(of_sizes)


def model_evidence(
    log_likelihood: float, probabilities: Floats, expected: Floats, marginals: Marginals, pool: Pool
) -> float:
    """A lower bound on the log probability of the rows, given only the number of classes.

    It is Cheeseman and Stutz's: in the log-likelihood, the term of the `expected` counts is
    exchanged for their evidence.
    """
    fitted = portable.total(expected * portable.log(np.where(probabilities > 0, probabilities, 1)))
    return log_likelihood - float(fitted) + counts_evidence(expected, marginals, pool)
