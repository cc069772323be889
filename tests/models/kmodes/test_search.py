import numpy as np
from support import (
    kmodes_fit,
    kmodes_search,
    make_rows,
    tie_heavy,
    write_codes,
)


def test_n_init_keeps_the_best_start(cli):
    write_codes("t.csv", tie_heavy(1))
    result = cli.json("fit t.csv -k 9 --init random --n-init 6 -o six")
    costs = result["start_costs"]
    assert len(set(costs)) == 6 and result["cost"] == min(costs) != costs[-1]
    assert cli.json("evaluate six t.csv")["cost"] == min(costs)
    assert cli.json("fit t.csv -k 9 --init random -o one")["cost"] == costs[0]
    assert len(cli.json("fit t.csv -k 9 --init cao --n-init 6 -o same")["start_costs"]) == 1
    assert "one is run in place of 6" in cli.err
    assert len(set(cli.json("fit t.csv -k 9 --n-init 3 --refine 1 -o refined")["start_costs"])) > 1


def test_the_first_start_wins_a_tie():
    """Every start finds the same four rows at cost 0, each in an order of its own."""
    rows = make_rows(np.repeat(np.arange(4, dtype=np.uint8), 5)[:, None])
    first, last = (
        kmodes_search(rows, 4, "random").first_centers(number).tolist() for number in (0, 4)
    )
    fit = kmodes_fit(rows, 4, "random", n_init=5)
    assert fit.start_costs == [0] * 5 and fit.best.centers.tolist() == first != last
