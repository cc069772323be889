"""Suggesting K from the bend in a sweep's curve of SD."""

import itertools
import math
from typing import NamedTuple

from bkmodes_cli.documents import Document

MIN_POINTS = 4
CLEAR = 4.0
CRITERION = (
    f"SD falls, against log K, at least {CLEAR:.0f} times as steeply into it as anywhere after it"
)


class Suggestion(NamedTuple):
    k: int | None
    text: str


def find_elbow(runs: list[Document]) -> Suggestion | None:
    """Find where each K's lowest SD stops falling steeply. None if there are too few K.

    Without structure, SD falls about evenly with log K.
    """
    ks = sorted({run["k"] for run in runs})
    if len(ks) < MIN_POINTS:
        return None
    lowest = [min(run["sd"] for run in runs if run["k"] <= k) for k in ks]
    points = itertools.pairwise(zip(ks, lowest, strict=True))
    slopes = [(high - low) / math.log(b / a) for (a, high), (b, low) in points]
    floor = max(0.01 * lowest[0], 1e-9)  # or noise on a flat stretch would count as a bend
    bends = {ks[i + 1]: slopes[i] / max(floor, *slopes[i + 1 :]) for i in range(len(slopes) - 2)}
    k = max(bends, key=bends.__getitem__)
    if bends[k] >= CLEAR:
        return Suggestion(k, f"Suggested K: {k}. {CRITERION} (here {bends[k]:.1f} times).")
    return Suggestion(
        None, f"No clear K from {ks[1]} to {ks[-3]}. For a K to be clear, {CRITERION}."
    )
