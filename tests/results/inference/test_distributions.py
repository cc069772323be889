import math

import pytest
from scipy import stats

from bkmodes_cli.results.inference.distributions import chi_square_tail, f_tail, t_quantile


@pytest.mark.parametrize("df", [1, 2.6, 30, 5000])
@pytest.mark.parametrize("statistic", [0, 1e-3, 0.97, 1.05, 4, 40])
def test_tails_equal_scipys(statistic, df):
    for df2 in (1, 7.5, 4000):
        expected = stats.f.sf(statistic, df, df2)
        assert f_tail(statistic, df, df2) == pytest.approx(expected, rel=1e-3, abs=1e-290)
    expected = stats.chi2.sf(statistic * df, df)
    assert chi_square_tail(statistic * df, df) == pytest.approx(expected, rel=1e-3, abs=1e-30)


def test_a_tail_is_never_zero():
    assert f_tail(1e9, 3) == f_tail(math.inf, 3) == 1e-300


@pytest.mark.parametrize("df", [1, 2, 19, 1000])
def test_t_quantiles_equal_scipys(df):
    assert t_quantile(df) == pytest.approx(stats.t.ppf(0.975, df), rel=1e-4)
