import naive.kmodes
import naive.starts
import numpy as np
import pytest
from support import kmodes_search, make_rows, tie_heavy

from bkmodes_cli.models.kmodes.starts import METHODS
from bkmodes_cli.randomness import Random


def test_random_start_is_distinct_rows_and_follows_the_seed():
    codes = tie_heavy(0, 5000, 3, most=3)
    everything = naive.kmodes.distinct(codes)
    starts = [
        kmodes_search(make_rows(codes), len(everything), "random", seed=s).first_centers()
        for s in (0, 0, 1)
    ]
    assert sorted(starts[0].tolist()) == sorted(everything.tolist())
    assert starts[0].tolist() == starts[1].tolist() != starts[2].tolist()


RENAMED = {"random": "random_start", "kmodes++": "kmodes_plus_plus"}

CASES = [(name, {}) for name in METHODS if name not in ("bisect", "bisect++", "cao", "sun")]

CASES += [("sun", {"runs": 4, "size": 60})]

CASES += [("khan-ahmad-2013", {"attributes": choice}) for choice in ("all", "significant")]


@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_equals_the_literal_version(name, options, seed):
    codes, k = tie_heavy(seed, 130, 9, most=3 + seed), (3, 7, 14)[seed]
    literal = getattr(naive.starts, RENAMED.get(name, name.replace("-", "_")))
    given = [f"{key}={value}" for key, value in options.items()]
    found = kmodes_search(make_rows(codes), k, name, given, seed=seed).first_centers()
    np.testing.assert_array_equal(found, literal(codes, k, Random(seed, name, 0), **options))


@pytest.mark.parametrize("select", ["size", "mean"])
@pytest.mark.parametrize("seed", range(3))
def test_other_selection_rules(select, seed):
    codes = tie_heavy(seed, 1500, 5 + 3 * seed, most=3)
    found = kmodes_search(make_rows(codes, 2), 40, "bisect", [f"select={select}"]).first_centers()
    np.testing.assert_array_equal(found, naive.kmodes.bisect(codes, 40, select))


@pytest.mark.parametrize("name", METHODS)
def test_as_many_distinct_centers_as_distinct_rows(name):
    common = np.zeros((900, 3), np.uint8)
    for codes in (np.concatenate([common, tie_heavy(1, 40, 3, most=3)]), common, common[:1]):
        k = len(naive.kmodes.distinct(codes))
        small = ["sample=20"] if "sample" in METHODS[name].options else []
        assert (
            len(
                naive.kmodes.distinct(
                    kmodes_search(make_rows(codes), k, name, small).first_centers()
                )
            )
            == k
        )


@pytest.mark.parametrize("name", METHODS)
def test_same_at_any_thread_count_and_says_if_it_samples(name):
    codes, samples = tie_heavy(3, 9000, 12), "sample" in METHODS[name].options
    searches = [
        kmodes_search(make_rows(codes, n), 8, name, ["sample=500"] * samples) for n in (1, 3)
    ]
    np.testing.assert_array_equal(*(each.first_centers() for each in searches))
    assert any("sample of 500 rows" in note for note in searches[0].notes) == samples


def test_no_method_is_another_under_a_new_name():
    rows = make_rows(tie_heavy(0, 600, 14, most=5))
    assert len(
        {kmodes_search(rows, 12, name).first_centers().tobytes() for name in METHODS}
    ) == len(METHODS)
