"""K-Modes. The plain version is `k_modes` in tests/naive/kmodes.py."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.journal import Journal, State
from bkmodes_cli.models.options import DEFAULT_MAX_ITER
from bkmodes_cli.progress import Progress
from bkmodes_cli.rows.assignment import Assignment


class Pass(NamedTuple):
    cost: int
    centers_moved: int


@dataclass(frozen=True)
class Descending(State):
    """K-Modes between two passes."""

    KEY = "kmodes"
    centers: Codes
    history: list[Pass]


@dataclass(frozen=True)
class Descent(State):
    """Where K-Modes ended."""

    KEY = "descent"
    centers: Codes
    history: list[Pass]
    converged: bool

    @property
    def cost(self) -> int:
        return self.history[-1].cost


def _is_exact(assignment: Assignment) -> bool:
    """With masked cells, fewer than K centers can match every row. The others then stay empty."""
    return not assignment.costs().any()


def updated_centers(assignment: Assignment) -> Codes:
    """Each cluster's mode. Rule 8: empty clusters take the farthest rows."""
    centers, sizes, _ = assignment.rows.summarise(assignment.tables)
    if len(empty := np.flatnonzero(sizes == 0)):
        is_exact = _is_exact(assignment)
        centers[empty] = assignment.centers[empty] if is_exact else assignment.farthest(len(empty))
    return centers


def k_modes(
    assignment: Assignment,
    centers: Codes,
    max_iter: int = DEFAULT_MAX_ITER,
    progress: Progress | None = None,
    journal: Journal | None = None,
) -> Descent:
    """Rule 7. At the end `assignment` holds the labels of the centers returned."""
    progress, journal = progress or Progress(), journal or Journal()
    saved = journal.recall(Descending)
    centers = saved.centers if saved else centers
    assignment.move_to(centers)
    history = [Pass(int(assignment.costs().sum()), len(centers))]
    if saved:
        history = list(saved.history)
    converged = False
    while not converged and len(history) < max_iter:
        journal.note(Descending(centers, list(history)))
        progress.advance(
            "K-Modes", len(history), None, f"{history[-1].centers_moved} centers moved"
        )
        previous, centers = centers, updated_centers(assignment)
        # A row that fills an empty cluster can also become its own cluster's mode, and stay there.
        converged = not assignment.move_to(centers) and bool(
            assignment.sizes().all() or _is_exact(assignment)
        )
        n_moved = int((centers != previous).any(axis=1).sum())
        history.append(Pass(int(assignment.costs().sum()), n_moved))
    return Descent(centers, history, converged)
