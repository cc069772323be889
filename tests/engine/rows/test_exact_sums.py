import math

import numpy as np
import pytest

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.kernels.prototypes.records import Terms
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows import exact_sums


@pytest.mark.parametrize("power", [0, 1, 2])
def test_sums_of_terms_are_right_and_the_same_in_any_order(power):
    random = np.random.default_rng(power)
    values = random.normal(size=(9000, 4)) * [1, 1e-30, 1e30, 1] - [0, 0, 0, 9]
    values[random.random(values.shape) < 0.1] = np.nan
    labels, weights = random.integers(2, size=9000, dtype=np.int32), random.integers(9, size=9000)
    terms = Terms(random.random((3, 4)), random.random((3, 4)) * [1, 1e-30, 1e30, 1], power)
    each = (values * terms.factors[labels] - terms.origins[labels]) ** power + 0 * values

    def sums(order, threads):
        resources = Resources(Pool(threads))
        within = exact_sums.extents(values[order], resources, labels[order], 3)
        np.testing.assert_array_equal(within.of_terms(terms), np.nanmax(np.abs(each), axis=0))
        assert np.isnan(within.lows[2]).all() and not within.largest()[2].any()
        arguments = (within, terms, weights[order], resources, labels[order])
        return exact_sums.sum_terms(values[order], *arguments)

    weighted = np.nan_to_num(each) * weights[:, None]
    expected = [[math.fsum(column) for column in weighted[labels == i].T] for i in range(3)]
    np.testing.assert_allclose(found := sums(np.arange(9000), 1), expected, rtol=1e-12)
    np.testing.assert_array_equal(sums(random.permutation(9000), 3), found)
