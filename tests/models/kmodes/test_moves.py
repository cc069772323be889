import naive.kmodes
import numpy as np
import pytest
from support import (
    kmodes_fit,
    make_rows,
    tie_heavy,
)

from bkmodes_cli.models.kmodes import moves, refinement
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows import assignment
from bkmodes_cli.rows.two_nearest import TwoNearest


@pytest.mark.parametrize(("seed", "n_columns"), [(0, 6), (1, 12), (2, 20), (3, 270)])
def test_every_accepted_move_changes_the_cost_as_predicted(seed, n_columns, monkeypatch):
    codes, checked = tie_heavy(seed, 4200 if n_columns < 99 else 600, n_columns), []

    def recounted(rows, centers, proposed, allowance):
        accepted = moves.accept(rows, centers, proposed, allowance)
        centers, before = centers.copy(), naive.kmodes.cost(codes, centers)
        for slot, arrival, change in zip(*accepted, strict=True):
            centers[slot] = arrival
            assert naive.kmodes.cost(codes, centers) == (before := before + change)
            checked.append(change)
        assert accepted.changes.sum() <= allowance * len(accepted.slots)
        return accepted

    monkeypatch.setattr(refinement, "accept", recounted)
    kmodes_fit(make_rows(codes, 2), 9, "random", refine=2)
    assert min(checked) < 0


@pytest.mark.parametrize("shared_tables", [False, True])
def test_each_proposal_alone_changes_the_cost_as_predicted(shared_tables, monkeypatch):
    if shared_tables:
        monkeypatch.setattr(assignment, "MOST_COPY_BYTES", 0)
    distinct = tie_heavy(4, 4500, 10)
    weights = np.random.default_rng(0).integers(1, 4, len(distinct))
    codes, centers = np.repeat(distinct, weights, axis=0), distinct[:12]
    nearest, cost = (
        TwoNearest(make_rows(distinct, 3, weights=weights), centers),
        naive.kmodes.cost(codes, centers),
    )
    flips = moves.propose_flips(nearest, 10**6, Random(0))
    swaps = moves.propose_swaps(nearest, 50, 10**6, Random(0))
    for proposed in (flips, swaps):
        assert len(proposed.slots) == 12
        for t in range(12):
            assert (
                naive.kmodes.cost(codes, proposed.only([t]).applied(centers))
                == cost + proposed.changes[t]
            )
