"""Suggesting K from the curve of SD, or as `fit -k auto` would."""

import itertools
import math
from typing import NamedTuple

from bkmodes_cli.documents import Document
from bkmodes_cli.models.latent_class.scores import KScore, best_k, explain

FEWEST_POINTS = 4
CLEAR = 4.0
CRITERION = (
    f"SD falls, against log K, at least {CLEAR:.0f} times as steeply into it as anywhere after it"
)


class Suggestion(NamedTuple):
    k: int | None
    text: str


def lowest_sd(runs: list[Document]) -> dict[int, float]:
    """At each K, over all methods and seeds."""
    return {k: min(r["sd"] for r in runs if r["k"] == k) for k in sorted({r["k"] for r in runs})}


def suggest(curve: dict[int, float]) -> Suggestion | None:
    """Without structure SD falls about evenly with log K. None if the curve is too short."""
    if len(curve) < FEWEST_POINTS:
        return None
    ks, envelope = list(curve), itertools.accumulate(curve.values(), min)
    points = itertools.pairwise(zip(ks, envelope, strict=True))
    slopes = [(high - low) / math.log(b / a) for (a, high), (b, low) in points]
    floor = max(0.01 * curve[ks[0]], 1e-9)  # or noise on a flat stretch would count as a bend
    bends = {ks[i + 1]: slopes[i] / max(floor, *slopes[i + 1 :]) for i in range(len(slopes) - 2)}
    k = max(bends, key=bends.__getitem__)
    if bends[k] >= CLEAR:
        return Suggestion(k, f"Suggested K: {k}. {CRITERION} (here {bends[k]:.1f} times).")
    return Suggestion(
        None, f"No clear K from {ks[1]} to {ks[-3]}. For a K to be clear, {CRITERION}."
    )


def by_likelihood(runs: list[Document]) -> Suggestion | None:
    """From each K's run of the lowest BIC. None if there is only one K."""
    best = {run["k"]: run for run in sorted(runs, key=lambda run: -run["row_bic"])}
    scores = [KScore(*(best[k][field] for field in KScore._fields)) for k in sorted(best)]
    if len(scores) < 2:
        return None
    k = best_k(scores)
    return Suggestion(k, f"Suggested K: {k}. {explain(scores, k, scores[-1].k)['reason']}")
