import numpy as np
import pytest
from support import SHARED, write_values

from bkmodes_cli.models.latent_class.halves import impartial


def weakest(cli, data):
    return min(line["jaccard"] for line in cli.json("check run", data)["stability"])


def test_the_prior_of_halves_favours_no_column_but_keeps_noise_silent():
    assert impartial(np.array([1.0, 8, 512, 32768])).tolist() == [1, 8, 16, 32768]
    assert impartial(np.full(3, 100.0)).tolist() == [100] * 3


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
