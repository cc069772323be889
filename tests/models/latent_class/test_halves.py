import numpy as np
import pytest
from support import SHARED, mixed, write_values

from bkmodes_cli.models.latent_class import halves
from bkmodes_cli.models.latent_class.halves import impartial


def weakest(cli, data):
    return min(line["jaccard"] for line in cli.json("check run", data)["stability"])


def test_the_prior_of_halves_favours_no_column_but_keeps_noise_silent():
    assert impartial(np.array([1.0, 8, 512, 32768])).tolist() == [1, 8, 16, 32768]
    assert impartial(np.full(3, 100.0)).tolist() == [100] * 3


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize("has_missed", [False, True])
def test_a_refit_from_the_runs_classes_is_scored_only_on_the_other_half(
    cli, monkeypatch, has_missed
):
    """A fresh refit is scored on all rows. One that began at the run's classes knows its half."""
    write_values("t.csv", mixed(3, 200, 12, 2)[0])
    cli("fit t.csv -k 2 --model latent-class -o run")
    fitted_to, scored_on = [], []
    from_given, stability = halves.Refitter.from_given, halves.stability

    def noting_halves(refitter, weights, *others):
        fitted_to.append(weights)
        return from_given(refitter, weights, *others)

    def noting_rows(labels, refits, k):
        refits = list(refits)
        scored_on.extend(weights for _, weights in refits)
        return stability(labels, refits, k)

    monkeypatch.setattr(halves, "MISSED", -1e9 if has_missed else 1e9)
    monkeypatch.setattr(halves.Refitter, "from_given", noting_halves)
    monkeypatch.setattr(halves, "stability", noting_rows)
    cli("check run t.csv --resamples 20")
    first, second = fitted_to[0][0::2], fitted_to[0][1::2]  # which together are all rows
    np.testing.assert_array_equal(scored_on[0::2], second if has_missed else first + second)
    np.testing.assert_array_equal(scored_on[1::2], first if has_missed else first + second)


@pytest.mark.shared
def test_classes_that_only_the_wholes_prior_brings_back_are_not_stable(cli):
    """Two of these four differ in gender alone. Full fits of halves never find that pair."""
    data = SHARED / "surveys" / "flying.csv.gz"
    cli("fit --codebook auto -k 4 --model latent-class -o run", data)
    assert weakest(cli, data) < 0.8


def test_columns_of_noise_do_not_hide_the_classes(cli):
    random = np.random.default_rng(2)
    values = random.integers(0, 3, (500, 160))
    typical = random.integers(0, 3, (3, 8))[random.integers(0, 3, 500)]
    values[:, :8] = np.where(random.random((500, 8)) < 0.3, values[:, :8], typical)
    write_values("t.csv", values)
    cli("fit t.csv -k 3 --model latent-class -o run")
    assert weakest(cli, "t.csv") >= 0.9
