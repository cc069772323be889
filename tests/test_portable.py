import numpy as np

from bkmodes_cli import portable


def test_portable_functions():
    x = np.exp(np.random.default_rng(0).uniform(-600, 600, 1000))
    np.testing.assert_allclose(portable.log(x), np.log(x), rtol=1e-14)
    np.testing.assert_allclose(portable.exp(np.log(x)), x, rtol=1e-12)
    assert portable.total(np.array([1e16, 1, -1e16, *[1] * 20])) == 20
