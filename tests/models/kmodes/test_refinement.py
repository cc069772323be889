import naive.kmodes
import numpy as np
import pytest
from support import (
    SHARED,
    input_order,
    kmodes_fit,
    long,
    make_rows,
    needs_shared,
    same_files,
    shared_table,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.engine.rows import assignment
from bkmodes_cli.engine.rows.two_nearest import TwoNearest
from bkmodes_cli.models.kmodes import refinement
from bkmodes_cli.models.kmodes.refinement import accept
from bkmodes_cli.randomness import Random


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("init", ["bisect", "first"])
def test_cost_falls_to_a_fixed_point_at_any_thread_count(init, sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(refinement, "SAMPLE_ROWS", 2000)
        monkeypatch.setattr(refinement, "SAMPLE_ROWS_EACH", 10)
    codes = tie_heavy(5, 9000, 14)
    fit, *others = (kmodes_fit(make_rows(codes, n), 15, init, refine=4) for n in (1, 2, 3))
    costs = fit.costs
    assert len(costs) == 5 and costs == sorted(costs, reverse=True) and costs[-1] < costs[0]
    centers, labels, distances, iterations = naive.kmodes.k_modes(codes, fit.best.centers)
    assert (centers == fit.best.centers).all() and (iterations, distances.sum()) == (2, costs[-1])
    np.testing.assert_array_equal(input_order(fit.assignment.rows, fit.assignment.labels), labels)
    assert all((other.best.centers == centers).all() for other in others)


@pytest.mark.parametrize("init", ["bisect", "random", "first"])
def test_planted_clusters_of_very_unequal_sizes_are_all_recovered(init):
    random, sizes = np.random.default_rng(1), [20_000, 6000, 1500, 400, 100, 40, 25]
    centers = random.integers(0, 8, (len(sizes), 60), dtype=np.uint8)
    codes = np.repeat(centers, sizes, axis=0)
    codes = np.where(random.random(codes.shape) < 0.03, (codes + 1) % 8, codes)
    found = kmodes_fit(make_rows(codes, 2), len(sizes), init, refine=3).best.centers
    assert sorted(found.tolist()) == sorted(centers.tolist())


@pytest.mark.parametrize("k", [1, 3])
def test_nothing_to_gain(k):
    codes = np.array([[0, 0], [1, 1], [2, 0], [0, 0]], np.uint8)
    assert kmodes_fit(make_rows(codes), k, refine=2).costs == [3 if k == 1 else 0] * 3


def test_the_result_lists_rounds_and_a_plain_run_mentions_them(cli):
    write_codes("t.csv", tie_heavy(0))
    assert "--refine" in cli("fit t.csv -k 12 -o plain")
    result = cli.json("fit t.csv -k 12 --refine 2 -o run")
    first, second = result["refine_rounds"]
    assert first["cost_before"] == result["history"][-1]["cost"] > first["cost_after"]
    assert (second["cost_before"], second["cost_after"]) == (first["cost_after"], result["cost"])
    assert cli.json("evaluate run t.csv")["cost"] == result["cost"]


@pytest.mark.parametrize("more", ["", "--n-init 2 --init random"])
def test_a_time_limit_is_repeated_by_its_number_of_rounds(cli, monkeypatch, more):
    ticks = iter(range(10**6))
    monkeypatch.setattr("bkmodes_cli.progress.Stopwatch.elapsed", lambda self: next(ticks))
    write_codes("t.csv", tie_heavy(0))
    rounds = cli.json("fit t.csv -k 12 --time-limit 40 -o timed", more)["refine"]
    assert rounds > 1
    cli(f"fit t.csv -k 12 --refine {rounds} -o counted", more)
    assert same_files("timed", "counted")


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        long(case) if int(case["best_known_cost"]) > 1000 else case
        for case in [c for c in shared_table("best-known.tsv") if c["file"].endswith(".data")][1::2]
    ],
    ids=str,
)
def test_best_known_costs_of_small_sets(cli, case):
    call = f"-k {case['k']} --drop {case['drop']} --refine 10 --n-init 20"
    assert cli.json("fit", SHARED / case["file"], call)["cost"] <= int(case["best_known_cost"])


def test_a_round_that_ends_worse_is_discarded(monkeypatch):
    codes = tie_heavy(5, 3000, 14)
    good = kmodes_fit(make_rows(codes), 15, refine=3).best
    assert naive.kmodes.cost(codes, naive.kmodes.k_modes(codes, codes[:15])[0]) > good.cost
    monkeypatch.setattr(refinement.Refiner, "_search", lambda *arguments: codes[:15].copy())
    fit = kmodes_fit(make_rows(codes), 15, refine=2, given=good.centers)
    assert fit.costs == [good.cost] * 3 and fit.assignment.costs().sum() == good.cost
    np.testing.assert_array_equal(fit.best.centers, good.centers)


@pytest.mark.parametrize(("seed", "n_columns"), [(0, 6), (1, 12), (2, 20), (3, 270)])
def test_every_accepted_move_changes_the_cost_as_predicted(seed, n_columns, monkeypatch):
    codes, checked = tie_heavy(seed, 4200 if n_columns < 99 else 600, n_columns), []

    def recounted(rows, centers, proposed, allowance):
        accepted = accept(rows, centers, proposed, allowance)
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
        monkeypatch.setattr(assignment, "MAX_COPY_BYTES", 0)
    distinct = tie_heavy(4, 4500, 10)
    weights = np.random.default_rng(0).integers(1, 4, len(distinct))
    codes, centers = np.repeat(distinct, weights, axis=0), distinct[:12]
    nearest, cost = (
        TwoNearest(make_rows(distinct, 3, weights=weights), centers),
        naive.kmodes.cost(codes, centers),
    )
    flips = refinement.propose_flips(nearest, 10**6, Random(0))
    swaps = refinement.propose_swaps(nearest, 50, 10**6, Random(0))
    for proposed in (flips, swaps):
        assert len(proposed.slots) == 12
        for t in range(12):
            assert (
                naive.kmodes.cost(codes, proposed.only([t]).applied(centers))
                == cost + proposed.changes[t]
            )
