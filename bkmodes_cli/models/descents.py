"""What K-Modes and K-prototypes say alike of a fit that has lowered a cost."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError

from .interface import Fit, Wanted
from .options import FitOptions


def descent_fields(best: Any, start_costs: list[Any], reported: Callable[[Any], Any]) -> Document:
    """Of result.json. `best` is either model's `Attempt`, and `reported` gives a user's cost."""
    costs = [*map(reported, best.costs)]
    return {
        "n_init": len(start_costs),
        "refine": len(costs) - 1,
        "iterations": len(best.history),
        "converged": best.converged,
        "notes": [],
        "start_costs": [*map(reported, start_costs)],
        "refine_rounds": [
            {"round": i, "cost_before": before, "cost_after": after}
            for i, (before, after) in enumerate(itertools.pairwise(costs), 1)
        ],
        "history": [
            {"iteration": i, "cost": reported(cost), "centers_moved": centers_moved}
            for i, (cost, centers_moved) in enumerate(best.history, 1)
        ],
    }


def unconverged(title: str, converged: bool, fit: Fit, options: FitOptions) -> Iterator[str]:
    n_used = np.count_nonzero(fit.sizes)
    if not converged:
        yield (
            f"{title} has not converged after {options.max_iter} iteration(s). "
            "Raise --max-iter to let it finish."
        )
    elif n_used < len(fit.sizes):
        yield (
            f"{n_used:,} center(s) match every cell that counts, so the other clusters are empty. "
            f"Choose -k {n_used} or less."
        )


def refuse_probabilities(title: str, wanted: Wanted) -> None:
    if wanted.all_probabilities:
        raise InputError(
            f"A run of {title} has no probabilities. Use --all-distances, or fit with "
            "--model latent-class."
        )
