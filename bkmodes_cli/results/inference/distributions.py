"""The F, χ² and t distributions, and Wilson's interval. They are the same on every machine."""

import functools
import math
from typing import Any

import numpy as np

from bkmodes_cli import portable

DIGITS = 4
ENDLESS_DF = 1e9  # so many degrees of freedom are as good as infinitely many


def significant(x: float, digits: int = DIGITS) -> float:
    return float(f"{x:.{digits}g}")


def _continued_fraction(a: float, b: float, x: float) -> float:
    """Evaluate the incomplete beta function's continued fraction by Lentz's method."""
    tiny = 1e-300
    above, below = 1.0, 1 / (1 - (a + b) * x / (a + 1) or tiny)
    value = below
    for m in range(1, 100_000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            above, below = 1 + term / above or tiny, 1 / (1 + term * below or tiny)
            value *= above * below
        if abs(above * below - 1) < 1e-14:
            break
    return value


def _f_tail(statistic: float, df: float, df2: float) -> float:
    a, b = min(df2, ENDLESS_DF) / 2, df / 2
    x, rest = a / (a + b * statistic), b * statistic / (a + b * statistic)
    if not (x > 0 and rest > 0):
        return float(x > 0)
    of_a, of_b, of_both = portable.log_gamma(np.array([a, b, a + b]))
    log_x, log_rest = portable.log(np.array([x, rest]))
    front = float(portable.exp(a * log_x + b * log_rest - (of_a + of_b - of_both)))
    if x < (a + 1) / (a + b + 2):
        return front * _continued_fraction(a, b, x) / a
    return 1 - front * _continued_fraction(b, a, rest) / b


def f_tail(statistic: float, df: float, df2: float = math.inf) -> float:
    """Return the chance that F is at least `statistic`. It is never quite 0."""
    return significant(max(_f_tail(statistic, df, df2), 1e-300))


def chi_square_tail(statistic: float, df: float) -> float:
    return f_tail(statistic / df, df)


@functools.cache
def t_quantile(df: int) -> float:
    """Return the number of standard errors on each side of a 95% interval."""
    low, high = 1.9, 13.0
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if _f_tail(middle * middle, 1, df) > 0.05 else (low, middle)
    return significant(low, 5)


def wilson(p: Any, n: Any, z: float) -> tuple[Any, Any]:
    """Return Wilson's interval of z standard errors, for shares p of n rows."""
    spread = z * np.sqrt(n * p * (1 - p) + z * z / 4)
    return (n * p + z * z / 2 - spread) / (n + z * z), (n * p + z * z / 2 + spread) / (n + z * z)
