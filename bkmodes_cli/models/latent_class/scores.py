"""Scores that compare fits with different numbers of classes, and the choice among them.

BIC charges every parameter as if it rested on all rows. That is too strict for a small class in a
wide table, which ICL sees. ICL in turn misses classes that overlap, which BIC sees. So K is the
larger of their choices.
"""

import itertools
from typing import NamedTuple

from bkmodes_cli import portable
from bkmodes_cli.documents import Document

ICL_MARGIN = 10.0  # by which a larger K must win: odds of about 150 to 1
LEVEL_SHARE = 0.02


class KScore(NamedTuple):
    k: int
    log_likelihood: float
    n_parameters: int
    bic: float
    aic: float
    icl: float  # -2 ln of the probability of the rows and their classes; lower is better
    row_bic: float  # `bic`; but if the mean weight is below 1, as if it were 1


def k_score(
    k: int, n_free: int, log_likelihood: float, evidence: float, n_rows: float, row_weight: float
) -> KScore:
    """`n_free` is one class's parameters, and `evidence` that of the counts.

    `log_likelihood` and `n_rows` count `row_weight` of the user's weight as one row.
    """
    n_parameters = k * n_free + k - 1

    def bic(scale: float) -> float:
        return -2 * (log_likelihood * scale) + n_parameters * float(portable.log(n_rows * scale))

    weighted = log_likelihood * row_weight
    aic = -2 * weighted + 2 * n_parameters
    return KScore(k, weighted, n_parameters, bic(row_weight), aic, -2 * evidence, bic(1))


def crispness(mean_entropy: float, k: int) -> float:
    """`entropy` of result.json: 1 if every row's class is certain, 0 if all are equally likely."""
    return max(0.0, 1 - mean_entropy / float(portable.log(k))) if k > 1 else 1.0


def _by_bic(scores: list[KScore]) -> int:
    return min(scores, key=lambda score: score.row_bic).k


def _by_icl(scores: list[KScore]) -> int:
    enough = min(score.icl for score in scores) + ICL_MARGIN
    return next(score.k for score in scores if score.icl <= enough)


def best_k(scores: list[KScore]) -> int:
    """`scores` are by rising K, here and below."""
    return max(_by_bic(scores), _by_icl(scores))


def levels_off_at(scores: list[KScore]) -> int | None:
    """The K after which no class adds LEVEL_SHARE of the log-likelihood gained so far."""
    gained = [score.log_likelihood - scores[0].log_likelihood for score in scores]
    steps = [after - before for before, after in itertools.pairwise(gained)]
    level = (i for i in range(1, len(steps)) if max(steps[i:]) < LEVEL_SHARE * gained[i])
    return next((scores[i].k for i in level), None)


def explain(scores: list[KScore], k: int, ceiling: int, is_capped: bool = False) -> Document:
    """`k_choice` of result.json. `is_capped` says that no higher K is possible."""
    tried, by_bic = f"K = {scores[0].k} to {scores[-1].k}", _by_bic(scores)
    reason = f"K = {k} has the lowest BIC of {tried}."
    if k != by_bic:
        reason = (
            f"K = {k} has the best ICL of {tried}. BIC is lowest at {by_bic}, but the further "
            "classes are distinct enough to count."
        )
    at_ceiling = k == ceiling > scores[0].k
    level = levels_off_at(scores) if at_ceiling else None
    if k == scores[0].k > 1:
        reason += f" It is the lowest that was tried; -k 1:{k} looks below it."
    elif at_ceiling and is_capped:
        reason += " The data has too few distinct rows, or too many categories, for a higher K."
    elif at_ceiling:
        gains = f"level off at K = {level}" if level else "have not levelled off"
        reason += (
            f" That is the ceiling, and the score is still improving. Gains {gains}; "
            f"-k {k}:{2 * k} looks further."
        )
    criterion = "bic" if k == by_bic else "icl"
    return {
        "criterion": criterion,
        "at_ceiling": at_ceiling,
        "levels_off_at": level,
        "reason": reason,
    }
