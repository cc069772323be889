"""What K-Modes and K-prototypes share: the record of a descent, and what they say of it."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.data.values.spelling import MISSING
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.progress import Progress

from .interface import Fit, Wanted
from .options import FitOptions
from .search import StartsDone, not_converged

Centers = TypeVar("Centers")


class Iteration(NamedTuple):
    cost: float
    centers_moved: int


class Descent(NamedTuple, Generic[Centers]):
    """Centers, and how they were reached. Refinement lowers the cost and leaves the history."""

    centers: Centers
    history: list[Iteration] = []  # noqa: RUF012
    converged: bool = False
    cost: float = math.inf

    def then(self, centers: Centers, step: Iteration, converged: bool) -> "Descent[Centers]":
        """Return this descent with one more iteration."""
        return Descent(centers, [*self.history, step], converged, step.cost)


OnIteration = Callable[[Descent[Any]], None]


def with_progress(save: OnIteration, title: str, progress: Progress) -> OnIteration:
    """Return a callback that saves a descent, and shows how far it is."""

    def on_iteration(descent: Descent[Any]) -> None:
        save(descent)
        detail = f"{descent.history[-1].centers_moved} centers moved"
        progress.advance(title, len(descent.history), None, detail)

    return on_iteration


def descent_fields(starts: StartsDone[Descent[Any]], reported: Callable[[Any], Any]) -> Document:
    """Return the search's fields of result.json. `reported` gives a cost in the user's units."""
    best, costs = starts.best.solution, [*map(reported, starts.best.objectives)]
    return {
        "n_init": len(starts.objectives),
        "refine": starts.best.n_rounds,
        "iterations": len(best.history),
        "converged": best.converged,
        "notes": [],
        "start_costs": [*map(reported, starts.objectives)],
        "refine_rounds": [
            {"round": i, "cost_before": before, "cost_after": after}
            for i, (before, after) in enumerate(itertools.pairwise(costs), 1)
        ],
        "history": [
            {"iteration": i, "cost": reported(cost), "centers_moved": centers_moved}
            for i, (cost, centers_moved) in enumerate(best.history, 1)
        ],
    }


def unconverged(
    title: str, converged: bool, fit: Fit, options: FitOptions, n_fixed: int = 0
) -> Iterator[str]:
    """Yield a warning if the descent was cut short, or has left empty a cluster that can move."""
    n_used = n_fixed + int(np.count_nonzero(fit.sizes[n_fixed:]))
    if not converged:
        yield not_converged(title, options)
    elif n_used < len(fit.sizes):
        yield Message(
            f"{n_used:,} center(s) match every cell that counts, so the other clusters are empty. "
            "Choose ",
            Option("k", n_used),
            " or less.",
        )


def refuse_probabilities(title: str, wanted: Wanted) -> None:
    if wanted.all_probabilities:
        raise InputError(
            f"A run of {title} has no probabilities. Use ",
            Option("all-distances"),
            ", or fit with ",
            Option("model", "latent-class"),
            ".",
        )


def column_warnings(fit: Fit) -> Iterator[str]:
    columns, centers = fit.model.schema.columns, fit.model.centers
    pooled = [(c, column) for c, column in enumerate(columns) if column.pool is not None]
    held = [column.name for c, column in pooled if column.pool in centers[:, c]]
    if held and fit.model.promised_radius is None:  # a radius refuses this remedy
        yield Message(
            f"In column(s) {listing(held)}, a center's value is (other), so rows are grouped for ",
            *("having unlike rare values. Use ", Option("high-cardinality", "top"), "."),
        )
    fitted = zip(columns, fit.counts.n_categories, strict=True) if fit.model.ignores_missing else ()
    if boxes := [c.name for c, n in fitted if n == 2 and MISSING in c.categories[:n]]:
        yield Message(
            f"Column(s) {listing(boxes)} have one value and blanks, as tick boxes do, so with ",
            *(Option("missing", "ignore"), " they say nothing. Write a value for no, or use "),
            *(Option("model", "latent-class"), "."),
        )
