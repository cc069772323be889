"""A survey weight whose name does not give it away is known by its mean of 1."""

import numpy as np
import pytest
from support.exports import N_ROWS, proposed


@pytest.mark.usefixtures("in_empty_directory")
@pytest.mark.parametrize(("mean", "role"), [(1, "drop"), (0.99, "number"), (1.3, "number")])
def test_only_a_mean_of_1_makes_an_unnamed_column_a_weight(cli, mean, role):
    values = np.random.default_rng(0).gamma(9, 1 / 9, N_ROWS)
    line = proposed(cli, {"x": np.round(values * mean / values.mean(), 5)})["x"]
    assert line["role"] == role and ("survey weight" in line["reason"]) == (role == "drop")
