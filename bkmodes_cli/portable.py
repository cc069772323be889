"""Floating-point functions with the same bits on every machine and with every NumPy.

IEEE 754 fixes + − × ÷ and the square root. It does not fix `log` and `exp`, and NumPy does not fix
the order in which `sum` adds.
"""

import math
from typing import Any

import numpy as np

LN_2 = 0.6931471805599453


def total(values: Any, axis: int | None = None) -> Any:
    """The sum, from first to last."""
    return np.cumsum(values, axis).take(-1, axis or 0)


def log(x: Any) -> Any:
    """Of positive numbers. It is 2 atanh(s), as a series."""
    mantissa, exponent = np.frexp(x)
    is_low = mantissa < math.sqrt(0.5)
    mantissa = np.where(is_low, 2 * mantissa, mantissa)
    s = (mantissa - 1) / (mantissa + 1)
    square, series = s * s, 0.0
    for odd in range(21, 0, -2):
        series = series * square + 1 / odd
    return (exponent - is_low) * LN_2 + 2 * s * series


def exp(x: Any) -> Any:
    """Of numbers up to 700."""
    x = np.maximum(x, -700.0)
    doublings = np.rint(x / LN_2)
    rest, series = x - doublings * LN_2, 1.0
    for n in range(13, 0, -1):
        series = 1 + series * rest / n
    return np.ldexp(series, doublings.astype(np.int32))


def log_gamma(x: Any) -> Any:
    """Return ln Γ(x) within 1e-6, from x = 1/2 on. It is Stirling's series at x + 4."""
    y = x + 4
    stirling = (y - 0.5) * log(y) - y + 1 / (12 * y) - 1 / (360 * y * y * y)
    return stirling + log(2 * math.pi) / 2 - log(x * (x + 1) * (x + 2) * (x + 3))
