"""K-Modes. The plain version is `k_modes` in tests/naive/kmodes.py."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.engine.rows.assignment import Assignment
from bkmodes_cli.models.descents import Descent, Iteration, OnIteration
from bkmodes_cli.models.options import DEFAULT_MAX_ITER


def _cost(assignment: Assignment) -> int:
    return int(assignment.costs().sum())


def _is_exact(assignment: Assignment) -> bool:
    """Whether every row matches its center. With masked cells, fewer than K centers can do that."""
    return not assignment.costs().any()


def updated_centers(assignment: Assignment, n_fixed: int = 0) -> Codes:
    """The mode of each cluster but the first `n_fixed`. Rule 8: empty ones take far rows."""
    centers, sizes, _ = assignment.rows.summarise(assignment.tables, assignment.centers)
    centers[:n_fixed] = assignment.centers[:n_fixed]
    if len(empty := n_fixed + np.flatnonzero(sizes[n_fixed:] == 0)):
        is_exact = _is_exact(assignment)
        centers[empty] = assignment.centers[empty] if is_exact else assignment.farthest(len(empty))
    return centers


def k_modes(
    assignment: Assignment,
    descent: Descent[Codes],
    max_iter: int = DEFAULT_MAX_ITER,
    on_iteration: OnIteration = lambda descent: None,
    n_fixed: int = 0,
) -> Descent[Codes]:
    """Begin or continue a descent by rule 7. `assignment` then holds the labels of its centers.

    The first `n_fixed` centers stay as they are, even where they have no rows.
    """
    assignment.move_to(centers := descent.centers)
    if not descent.history:
        is_all_fixed = n_fixed == len(centers)
        descent = descent.then(centers, Iteration(_cost(assignment), len(centers)), is_all_fixed)
    while not descent.converged and len(descent.history) < max_iter:
        on_iteration(descent)
        centers = updated_centers(assignment, n_fixed)
        # A row that fills an empty cluster can also become its own cluster's mode, and stay there.
        converged = not assignment.move_to(centers) and bool(
            assignment.sizes()[n_fixed:].all() or _is_exact(assignment)
        )
        n_moved = int((centers != descent.centers).any(axis=1).sum())
        descent = descent.then(centers, Iteration(_cost(assignment), n_moved), converged)
    return descent
