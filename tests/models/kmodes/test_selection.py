"""bisect++ equals its literal version, and finds what the paper's bisection misses."""

import naive.bisect_plus_plus
import naive.kmodes
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from support import (
    SHARED,
    input_order,
    kmodes_fit,
    kmodes_search,
    make_rows,
    needs_shared,
    read_json,
    read_table,
    same_files,
    tie_heavy,
    write_codes,
)
from support.kmodes import assert_same, genotypes, sampling_seed, with_masks

from bkmodes_cli.engine.rows import duplicates, seeds
from bkmodes_cli.models.kmodes.splits_ahead import SplitsAhead


def start(rows, k, seed=0):
    return kmodes_search(rows, k, "bisect++", seed=seed).first_centers()


def literal(codes, k, seed=0, **more):
    return naive.bisect_plus_plus.bisect(codes, k, sampling_seed(seed), **more)


def planted(seed, n_rows, n_columns, k, noise=0.25):
    random = np.random.default_rng(seed)
    codes = random.integers(0, 3, (k, n_columns), np.uint8)[random.integers(0, k, n_rows)]
    return np.where(random.random(codes.shape) < noise, random.permuted(codes, axis=0), codes)


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_literal_version_at_any_thread_count(seed):
    codes, k = tie_heavy(seed, 2500 + 1400 * seed), 4 + 5 * seed
    expected = naive.kmodes.k_modes(codes, literal(codes, k, seed).astype(np.uint8))
    for threads in (1, 3):
        assert_same(kmodes_fit(make_rows(codes, threads), k, "bisect++", seed=seed), expected)


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "most"),
    [(12, 5, 3), (64, 1, 9), (65, 9, 2), (513, 7, 200), (2049, 6, 4), (90, 300, 3)],
)
def test_any_shape_equals_the_literal_version(n_rows, n_columns, most):
    codes = tie_heavy(n_rows, n_rows, n_columns, most)
    np.testing.assert_array_equal(start(make_rows(codes, 2), 4), literal(codes, 4))


def test_masked_cells_equal_the_literal_version():
    values, rows = with_masks(0, 2600, 9)
    np.testing.assert_array_equal(start(rows, 10) - 2, literal(values, 10))


def test_seeds_that_suit_only_their_sample_give_way_to_the_safe_pair(monkeypatch):
    monkeypatch.setattr(seeds, "SAMPLE_ROWS", 6)
    tries, plain = [], SplitsAhead._given_centers

    def counted(self, clusters):
        tries.extend(cluster.path for cluster in clusters)
        return plain(self, clusters)

    monkeypatch.setattr(SplitsAhead, "_given_centers", counted)
    codes = (np.random.default_rng(1).random((1500, 40)) < 0.12).astype(np.uint8)
    np.testing.assert_array_equal(start(make_rows(codes), 14), literal(codes, 14, most=6))
    assert len(tries) > len(set(tries))


def test_clusters_of_one_mode_count_once():
    codes = planted(0, 3000, 14, 12)
    search = kmodes_search(make_rows(codes, 2), 30, "bisect++")
    centers = search.first_centers()
    assert len(search.tree.parents) + 1 > len(naive.kmodes.distinct(centers)) == 30
    np.testing.assert_array_equal(centers, literal(codes, 30))


def test_weights_are_repeats_whether_merged_or_scaled(monkeypatch):
    codes, weights = tie_heavy(5, 900, 7, most=3), np.random.default_rng(0).integers(0, 12, 900)
    weights[3] = 9000  # a row that hides the others from a sample
    repeated = np.repeat(codes, weights, axis=0)
    expected = literal(repeated, 12)
    for scale in (1, 1000):
        np.testing.assert_array_equal(
            start(make_rows(codes, weights=weights * scale), 12), expected
        )
    assert make_rows(repeated).packed.n_rows < 900
    np.testing.assert_array_equal(start(make_rows(repeated, 2), 12), expected)
    monkeypatch.setattr(duplicates, "WORTH_MERGING", 0)
    np.testing.assert_array_equal(start(make_rows(repeated, 2), 12), expected)


def test_few_workers_may_have_room_for_their_bitmaps(monkeypatch):
    codes = tie_heavy(1, 3000)
    expected = start(make_rows(codes, 3), 40)
    monkeypatch.setattr(seeds, "MAX_SCRATCH_BYTES", 0)
    np.testing.assert_array_equal(start(make_rows(codes, 3), 40), expected)


def test_a_sweep_reuses_the_tree_of_a_larger_k_for_each_seed(cli):
    write_codes("t.csv", planted(0, 3000, 14, 12))
    cli("sweep t.csv -k 9,26,30 --init bisect,bisect++ --seed 0,1 --labels-format csv -o sweep")
    for k, seed in ((9, 0), (26, 0), (26, 1)):
        run = f"sweep/runs/t-k{k}-bisect++-s{seed}"
        cli(f"fit t.csv -k {k} --init bisect++ --seed {seed} -o alone --force")
        assert same_files("alone", run, ["labels.csv", "tree.json", "representatives.csv"])
        assert read_json(f"{run}/result.json")["notes"] == [
            "The bisection of a larger K was reused."
        ]
        largest = read_json(f"sweep/runs/t-k30-bisect++-s{seed}/tree.json")["splits"]
        assert read_json(f"{run}/tree.json")["splits"] == largest[: k - 1]


def test_the_tree_is_that_of_the_best_start(cli):
    write_codes("t.csv", codes := tie_heavy(2, 5000))
    costs = cli.json("fit t.csv -k 12 --init bisect++ --n-init 6 -o run")["start_costs"]
    best = costs.index(min(costs))
    assert best > 0
    search = kmodes_search(make_rows(codes), 12, "bisect++")
    search.first_centers()
    tree = search.tree_of(best)
    assert tree.costs.tolist() != search.tree.costs.tolist()
    written = [cost for split in read_json("run/tree.json")["splits"] for cost in split["costs"]]
    assert written == tree.first(12).costs[1:].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_groups_of_wide_data(seed):
    codes, truth = genotypes(seed)
    rows = make_rows(codes, 2)

    def agreement(init):
        labels = kmodes_fit(rows, 3, init).assignment.labels
        return adjusted_rand_score(truth, input_order(rows, labels))

    assert agreement("bisect++") == 1 and agreement("bisect") < 0.1


@pytest.mark.parametrize(("n_categories", "n_columns"), [(2, 24), (4, 10), (8, 8), (13, 12)])
def test_it_is_no_worse_on_data_without_structure(n_categories, n_columns):
    codes = np.random.default_rng(0).integers(0, n_categories, (30_000, n_columns), np.uint8)
    paper, own = (kmodes_fit(make_rows(codes), 100, m).best.cost for m in ("bisect", "bisect++"))
    assert own < 1.005 * paper


@needs_shared
@pytest.mark.slow
def test_the_three_continental_groups(cli):
    bed = SHARED / "wide/hapmap3.bed"
    assert cli.json("fit", bed, "-k 3 --init bisect++ -o run")["warnings"] == []
    *_, populations = read_table(SHARED / "wide/hapmap3-populations.csv").values()
    groups = ("ASW LWK MKK YRI", "CEU GIH MEX TSI", "CHB CHD JPT")
    truth = [next(group for group in groups if name in group) for name in populations]
    assert adjusted_rand_score(truth, read_table("run/labels.csv")["cluster"]) == 1
    paper, own = (cli.json("fit", bed, f"-k 11 --init {m} -o {m}") for m in ("bisect", "bisect++"))
    assert own["sd"] < 0.983 * paper["sd"] and own["warnings"] == []
    assert "1" not in read_table("bisect++/clusters.csv")["size"]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "options", "gain"),
    [
        ("census-income_srt.csv.gz", "-k 300 --drop 42", 0.033),
        ("kddcup.data_10_percent.gz", "-k 100", 0.135),
    ],
)
def test_its_gain_on_public_tables(cli, file, options, gain):
    call = ("fit", SHARED / file, options, "--labels-format none --force -o run --init")
    assert cli.json(*call, "bisect++")["sd"] < (1 - gain) * cli.json(*call, "bisect")["sd"]
