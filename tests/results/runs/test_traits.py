"""A cluster's traits and name, against a recount of the data."""

from pathlib import Path

import naive.traits
import numpy as np
import pytest
from support import mixed, read_json, read_table, write_csv, write_values

MODELS = ["kmodes", "kmodes --missing ignore", "latent-class", "kprototypes"]


def clusters_of_rows():
    return np.array(read_table("run/labels.csv")["cluster"], int)


def two_groups(n_rows=300):
    """Answers of yes and no, from two groups that mostly disagree, and each row's group."""
    random = np.random.default_rng(0)
    truth = np.arange(n_rows) % 2
    says_yes = random.random((n_rows, 6)) < np.where(truth, 0.9, 0.1)[:, None]
    return np.where(says_yes, "yes", "no"), truth


def fit_with(cli, answers, more, options="--model latent-class"):
    names = [f"q{c + 1}" for c in range(answers.shape[1])]
    write_csv("t.csv", np.column_stack([answers, *more.values()]).tolist(), [*names, *more])
    cli("fit t.csv -k 2 -o run --force", options)
    return cli.json("report run")["clusters"]


def traits_in(clusters, column):
    return [trait for c in clusters for trait in c["traits"] if trait["column"] == column]


def test_the_answer_of_those_who_skipped_the_rest_is_no_trait_of_the_largest_class(cli):
    answers, _ = two_groups(600)
    flies = np.resize(["often", "often", "rarely", "rarely"], 600)
    flies[:120], answers[:120] = "never", ""
    clusters = fit_with(cli, answers, {"flies": flies})
    assert len(set(clusters_of_rows()[:120])) == 1
    assert not traits_in(clusters, "flies") and len(traits_in(clusters, "q1")) == 2


@pytest.mark.parametrize("model", MODELS)
def test_traits_are_the_values_with_the_best_evidence(cli, model):
    values = mixed(0, 900, 8, 3, gaps=0.2)[0]
    write_values("t.csv", values)
    cli("fit t.csv -k 3 -o run --model", model)
    labels = clusters_of_rows()
    for cluster in cli.json("report run")["clusters"]:
        own, expected = labels == cluster["cluster"], {}
        for c, column in enumerate(values.T):
            for value in set(column) - {-1}:
                has, inside = (column == value)[column >= 0], own[column >= 0]
                if has[inside].mean() > has.mean():
                    g = naive.traits.g_statistic(has, inside)
                    expected[f"c{c + 1}", f"v{value}"] = (
                        g,
                        has[inside].mean(),
                        has.mean(),
                        inside.sum(),
                    )
        traits = [trait for trait in cluster["traits"] if trait["values"] != [""]]
        best = sorted(expected, key=expected.get, reverse=True)
        assert (
            len(traits) > 2 and [(t["column"], t["value"]) for t in traits] == best[: len(traits)]
        )
        for trait, key in zip(traits, best, strict=False):
            assert trait["evidence"] == pytest.approx(expected[key][0], abs=0.051)
            found = trait["share"], trait["overall"], trait["answered"]
            assert found == pytest.approx(expected[key][1:], abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_single_answer_is_no_trait(cli, model):
    answers, truth = two_groups()
    pets = np.full(300, "", object)
    pets[np.flatnonzero(truth)[0]], pets[np.flatnonzero(1 - truth)[:5]] = "ferret", list("abcde")
    clusters = fit_with(cli, answers, {"pet": pets}, f"--model {model}")
    assert traits_in(clusters, "pet") == []
    assert "ferret" not in cli("report run") + str(read_json("run/result.json")["cluster_names"])


def test_a_cluster_of_one_row_has_no_traits(cli):
    write_csv("t.csv", [["a", "a"]] * 200 + [["b", "b"]], ["x", "y"])
    cli("fit t.csv -k 2 -o run")
    alone = cli.json("report run")["clusters"][1]
    assert (alone["traits"], alone["name"]) == ([], "nothing stands out (#1)")


def test_noise_makes_no_traits(cli):
    answers, _ = two_groups()
    noise = np.random.default_rng(1).choice(list("abcd"), (30, 300))
    clusters = fit_with(cli, answers, {f"n{i}": column for i, column in enumerate(noise)})
    assert {t["column"][0] for cluster in clusters for t in cluster["traits"]} == {"q"}


def test_two_heavy_rows_make_no_trait_unless_weights_are_counts(cli):
    answers, truth = two_groups()
    is_heavy = np.isin(np.arange(300), np.flatnonzero(truth)[:2])
    for heavy, expected in (("40.5", set()), ("40", {"odd", "plain"})):
        more = {"x": np.where(is_heavy, "odd", "plain"), "w": np.where(is_heavy, heavy, "1")}
        clusters = fit_with(cli, answers, more, "--weight w")
        assert {trait["value"] for trait in traits_in(clusters, "x")} == expected
        assert sum(cluster["n_rows"] for cluster in clusters) == (378 if expected else 300)
        assert ("counts as often as w" if expected else "weighted by w") in cli("report run")


def test_shares_are_weighted_and_answers_are_counted(cli):
    answers, _ = two_groups()
    weights = np.random.default_rng(0).integers(0, 30, 300) / 10
    clusters = fit_with(cli, answers, {"w": weights}, "--weight w")
    for cluster in clusters:
        own, trait = clusters_of_rows() == cluster["cluster"], cluster["traits"][0]
        has = answers[:, int(trait["column"][1]) - 1] == trait["value"]
        assert trait["share"] == pytest.approx(np.average(has[own], weights=weights[own]), abs=1e-4)
        assert trait["answered"] == np.count_nonzero(weights[own])


@pytest.mark.parametrize("model", MODELS)
def test_an_unticked_box_reads_not_ticked(cli, model):
    answers, truth = two_groups()
    clusters = fit_with(
        cli, answers, {"Buys [tea]": np.where(truth, "tea", "")}, f"--model {model}"
    )
    traits = traits_in(clusters, "Buys [tea]")
    assert sorted(trait["value"] for trait in traits) == ["not ticked", "tea"]
    assert all(trait["answered"] > 140 for trait in traits)
    assert (
        "not ticked" in cli("report run") and "(missing)" not in Path("run/report.html").read_text()
    )


@pytest.mark.parametrize(("missing", "expected"), [("category", ["no answer"]), ("ignore", [])])
def test_a_gap_is_a_trait_only_where_the_model_counts_it(cli, missing, expected):
    answers, truth = two_groups()
    skipped = np.where(truth, "", np.tile(["a", "a", "b", "b"], 75))
    clusters = fit_with(cli, answers, {"x": skipped}, f"--missing {missing}")
    assert [trait["value"] for trait in traits_in(clusters, "x")] == expected


def test_an_ordered_column_gives_a_range_where_that_tells_more(cli):
    answers, truth = two_groups(600)
    step = np.random.default_rng(0).integers(0, 3, 600) + 3 * truth
    more = {"age": step * 10 + np.arange(600) % 7, "grade": np.array(list("fedcba"))[step]}
    clusters = fit_with(cli, answers, more, "--bin age:6 --ordinal grade=f,e,d,c,b,a")
    assert sorted(trait["value"] for trait in traits_in(clusters, "grade")) == ["c to a", "f to d"]
    for cluster in clusters:
        own, (trait,) = clusters_of_rows() == cluster["cluster"], traits_in([cluster], "age")
        is_below = more["age"] < float(trait["value"].lstrip("<>="))
        has = is_below if trait["value"].startswith("<") else ~is_below
        assert (trait["relation"], len(trait["values"])) == ("in", 3)
        assert trait["share"] == pytest.approx(has[own].mean(), abs=1e-4)


def test_under_survey_weights_the_evidence_is_that_of_the_rows(cli):
    answers, _ = two_groups()
    weights = {"w": np.arange(300) % 3 * 1000 + 1000}
    clusters = fit_with(cli, answers, weights, "--weight w --weight-kind survey")
    assert sum(cluster["traits"][0]["answered"] for cluster in clusters) == 300
    assert clusters[0]["traits"][0]["evidence"] < 300 * 2 * np.log(2)
