"""Lloyd's iteration: give each row to its nearest center, and move each center to its rows."""

import numpy as np

from bkmodes_cli.arrays import total
from bkmodes_cli.models.descents import Descent, Iteration, OnIteration
from bkmodes_cli.rows.mixed import Prototypes
from bkmodes_cli.rows.mixed_assignment import MixedAssignment


def _updated(assignment: MixedAssignment, prototypes: Prototypes) -> Prototypes:
    """Return the clusters' means and modes. Empty ones take the farthest rows, but none at 0."""
    prototypes, sizes = assignment.means(prototypes)
    if len(empty := np.flatnonzero(sizes == 0)):
        rows, distances = assignment.farthest()
        chosen = np.argsort(-distances, kind="stable")[: len(empty)]
        chosen = chosen[distances[chosen] > assignment.data.negligible]
        prototypes = prototypes.replaced(empty[: len(chosen)], rows.only(chosen))
    return prototypes


def descend(
    assignment: MixedAssignment,
    descent: Descent[Prototypes],
    max_iter: int,
    on_iteration: OnIteration = lambda descent: None,
) -> Descent[Prototypes]:
    """Begin or continue a descent. `assignment` then holds the labels of its centers."""
    assignment.move_to(centers := descent.centers)
    if not descent.history:
        descent = descent.then(centers, Iteration(total(assignment.costs()), centers.k), False)
    while not descent.converged and len(descent.history) < max_iter:
        on_iteration(descent)
        centers = _updated(assignment, descent.centers)
        n_moved = int(centers.differ_from(descent.centers).sum())
        has_changed = assignment.move_to(centers)
        converged = not (has_changed or _updated(assignment, centers).differ_from(centers).any())
        descent = descent.then(centers, Iteration(total(assignment.costs()), n_moved), converged)
    return descent
