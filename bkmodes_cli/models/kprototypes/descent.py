"""Lloyd's iteration: give each row to its nearest center, and move each center to its rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import total
from bkmodes_cli.rows.mixed import Prototypes
from bkmodes_cli.rows.mixed_assignment import MixedAssignment


class Pass(NamedTuple):
    cost: float
    centers_moved: int


class Descent(NamedTuple):
    prototypes: Prototypes
    history: list[Pass]
    converged: bool

    @property
    def cost(self) -> float:
        return self.history[-1].cost


def _updated(assignment: MixedAssignment, prototypes: Prototypes) -> Prototypes:
    """Empty clusters take the others' farthest rows, the farthest first and none at 0."""
    prototypes, sizes = assignment.means(prototypes)
    if len(empty := np.flatnonzero(sizes == 0)):
        rows, distances = assignment.farthest()
        chosen = np.argsort(-distances, kind="stable")[: len(empty)]
        chosen = chosen[distances[chosen] > assignment.table.negligible]
        prototypes = prototypes.replaced(empty[: len(chosen)], rows.only(chosen))
    return prototypes


def begin(assignment: MixedAssignment, prototypes: Prototypes) -> Descent:
    assignment.move_to(prototypes)
    return Descent(prototypes, [Pass(total(assignment.costs()), prototypes.k)], False)


def descend(
    assignment: MixedAssignment,
    descent: Descent,
    max_iter: int,
    on_pass: Callable[[Descent], None] = lambda descent: None,
) -> Descent:
    """Until no center moves. `assignment` holds the labels of the centers, before and after."""
    while not descent.converged and len(descent.history) < max_iter:
        on_pass(descent)
        prototypes = _updated(assignment, descent.prototypes)
        n_moved = int(prototypes.differ_from(descent.prototypes).sum())
        has_changed = assignment.move_to(prototypes)
        is_settled = not has_changed and not (
            _updated(assignment, prototypes).differ_from(prototypes).any()
        )
        history = [*descent.history, Pass(total(assignment.costs()), n_moved)]
        descent = Descent(prototypes, history, is_settled)
    return descent
