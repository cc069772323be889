"""Scores that compare fits with different numbers of classes. `criteria` chooses among them."""

from typing import NamedTuple

from bkmodes_cli import portable


class KScore(NamedTuple):
    """A line of the table of K. A run that an earlier release began lacks the later fields."""

    k: int
    log_likelihood: float
    n_parameters: int
    bic: float
    aic: float
    icl: float  # -2 ln of the probability of the rows and their classes; lower is better
    row_bic: float  # `bic`; but if the mean weight is below 1, as if it were 1. So are the next 3.
    row_aic: float | None = None
    sabic: float | None = None
    caic: float | None = None
    smallest_class: float | None = None  # its share
    entropy: float | None = None
    stability: float | None = None  # of the least stable class, if it was measured


def k_score(
    k: int, n_free: int, log_likelihood: float, evidence: float, n_rows: float, row_weight: float
) -> KScore:
    """Score a fit. `n_free` is one class's parameters, and `evidence` that of the counts.

    `log_likelihood` and `n_rows` count `row_weight` of the user's weight as one row.
    """
    n_parameters, weighted = k * n_free + k - 1, log_likelihood * row_weight

    def log(x: float) -> float:
        return float(portable.log(x))

    return KScore(
        k,
        weighted,
        n_parameters,
        bic=-2 * weighted + n_parameters * log(n_rows * row_weight),
        aic=-2 * weighted + n_parameters * 2,
        icl=-2 * evidence,
        row_bic=-2 * log_likelihood + n_parameters * log(n_rows),
        row_aic=-2 * log_likelihood + n_parameters * 2,
        sabic=-2 * log_likelihood + n_parameters * log((n_rows + 2) / 24),
        caic=-2 * log_likelihood + n_parameters * (log(n_rows) + 1),
    )


def crispness(mean_entropy: float, k: int) -> float:
    """`entropy` of result.json: 1 if every row's class is certain, 0 if all are equally likely."""
    return max(0.0, 1 - mean_entropy / float(portable.log(k))) if k > 1 else 1.0
