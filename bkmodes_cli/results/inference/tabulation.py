"""Shares and means of a column by cluster, with intervals and a test.

For latent classes they have the correction of Bolck, Croon and Hagenaars (BCH): the sums over the
assigned clusters are multiplied by the inverse of the classification errors.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats, Int32s
from bkmodes_cli.documents import Document
from bkmodes_cli.results.runs.groups import MEAN

from .distributions import f_tail, wilson
from .membership import Membership, Resample, interval, rounded
from .other_columns import OtherColumn

MAX_SCALE_POINTS = 12  # a column of numbers with no more values gets their shares too
MIN_TESTED = 2  # rows of a cluster, for it to be in the test
MIN_EXPECTED = 2  # rows of a value in a mean cluster; rarer values are pooled for the test


class Test(NamedTuple):
    """A sum of squared residuals, which for independent rows is df × F(df, df2) by chance."""

    residuals: Callable[[Floats], Floats]  # from sums by cluster
    df: float
    df2: float = math.inf


def _ratios(sums: Floats) -> Floats:
    """Divide by the last column, which is the weight that answered. NaN where none did."""
    return sums[..., :-1] / np.where(sums[..., -1:] > 0, sums[..., -1:], math.nan)


def corrected(sums: Floats, errors: Floats | None) -> Floats:
    """Estimate each class's shares or mean from the assigned clusters' sums."""
    by_class: Any = sums if errors is None else np.linalg.solve(errors.T, sums)
    return _ratios(by_class)


class Tabulation:
    """Shares of a column's values. `cells` has -1 for missing, and such rows are left out."""

    def __init__(self, values: list[str], cells: Any, members: Membership, is_corrected: bool):
        self.values, self._members, self.is_corrected = values, members, is_corrected
        self._sums = self._sums_of(cells, members.labels, members.weights)
        self._n_rows = self._sums[:, -1]
        if not members.design.are_counts:  # Kish's effective number
            squares = self._sums_of(cells, members.labels, np.square(members.weights))[:, -1]
            self._n_rows = np.square(self._n_rows) / np.where(squares > 0, squares, 1)
        rows = members.observations.rows
        self._observed = cells[rows], members.labels[rows]
        self._resampled_sums: list[Floats] = []
        self._resampled: list[Floats] = []

    @property
    def has_answers(self) -> bool:
        return bool(self._n_rows.any())

    def add(self, resample: Resample) -> None:
        self._resampled_sums.append(sums := self._sums_of(*self._observed, resample.weights))
        self._resampled.append(corrected(sums, resample.errors if self.is_corrected else None))

    def lines(self) -> Iterator[Document]:
        """Yield each value's figures in each cluster. One with too few answers has None."""
        members, n_rows = self._members, self._n_rows
        estimates = self._possible(
            corrected(self._sums, members.errors if self.is_corrected else None)
        )
        # Resamples cannot show the error where a cluster's few rows happen to agree.
        least = np.sqrt(self._row_variances(estimates) / np.where(n_rows > 0, n_rows, 1)[:, None])
        errors = np.maximum(members.standard_errors(np.array(self._resampled)), least)
        for place, value in enumerate(self.values):
            for cluster, n in enumerate(n_rows.tolist()):
                figures: list[Any] = [None] * 4
                estimate, se = float(estimates[cluster, place]), float(errors[cluster, place])
                if n and not math.isnan(estimate):
                    df = min(members.df(len(self._resampled)), n - 1)
                    figures = self._figures(estimate, se, df, n)
                named = dict(zip(("estimate", "se", "low", "high"), figures, strict=True))
                yield {"value": value, "cluster": cluster, **named}

    def p(self) -> float | None:
        """Test that the clusters are alike. None if too few clusters or values can be compared.

        The classes are alike just if the assigned clusters are, so this needs no correction. With
        survey weights or sampling units it has Rao and Scott's, of the second order.
        """
        members, is_tested = self._members, self._n_rows >= MIN_TESTED
        if is_tested.sum() < 2 or not (test := self._test(is_tested)):
            return None
        statistic = float(portable.total(np.square(test.residuals(self._sums[is_tested]))))
        if members.design.are_independent:
            return f_tail(statistic / test.df, test.df, test.df2)
        resampled = [test.residuals(sums[is_tested]) for sums in self._resampled_sums]
        deviations, n = members.spread(np.array(resampled)), len(resampled)
        products = deviations @ deviations.T
        if not (mean := float(np.trace(products)) / n):
            return None
        half_variance = float(np.var(products[~np.eye(n, dtype=bool)]))
        df = min(test.df, max(1.0, mean * mean / (half_variance or 1e-300)))
        return f_tail(statistic / mean, df, min(test.df2, df * members.df(n)))

    def _sums_of(self, cells: Any, labels: Int32s, weights: Floats) -> Floats:
        """Return clusters × (values + 1): the weight with each value, and with any."""
        k, width = self._members.k, len(self.values) + 1
        table = np.bincount(labels * np.int64(width) + cells + 1, weights, k * width)
        table = table.reshape(k, width)[:, 1:]
        return np.column_stack([table, portable.total(table, axis=1)])

    def _possible(self, estimates: Floats) -> Floats:
        return np.clip(estimates, 0, 1)  # which the correction can pass

    def _row_variances(self, estimates: Floats) -> Floats:
        """Return one row's variance, but no less than that of a value that one row has."""
        n_rows = self._n_rows[:, None]
        return np.maximum(estimates * (1 - estimates), (n_rows + 1) / np.square(n_rows + 2))

    def _figures(self, estimate: float, se: float, df: float, n: float) -> list[float]:
        """Return the estimate, its error and its interval, widened to Wilson's near 0 and 1."""
        low, high = interval(estimate, se, df)
        if min(estimate, 1 - estimate) * n < 10:
            wilson_low, wilson_high = map(float, wilson(estimate, n, 1.96))
            low, high = min(low, wilson_low), max(high, wilson_high)
        return [rounded(each, se) for each in (estimate, se, max(0, low), min(1, high))]

    def _test(self, is_tested: Any) -> Test | None:
        """Return Pearson's test."""
        sums = self._sums[is_tested]
        overall = _ratios(portable.total(sums, axis=0))
        order = np.argsort(overall, kind="stable")
        expected = overall[order] * float(portable.total(self._n_rows[is_tested])) / len(sums)
        n_rare = int((expected < MIN_EXPECTED).sum())
        n_pooled = max(1, n_rare + int(portable.total(expected[: n_rare or 1]) < MIN_EXPECTED))
        if n_pooled >= len(order):
            return None

        def pooled(shares: Floats) -> Floats:
            rare = portable.total(shares[..., order[:n_pooled]], axis=-1)
            return np.concatenate([rare[..., None], shares[..., order[n_pooled:]]], axis=-1)

        scale = np.sqrt(sums[:, -1:] / pooled(overall))

        def residuals(by_cluster: Floats) -> Floats:
            return (
                scale * pooled(_ratios(by_cluster) - _ratios(portable.total(by_cluster, axis=0)))
            ).ravel()

        return Test(residuals, (len(sums) - 1) * (len(order) - n_pooled))


class MeanTabulation(Tabulation):
    """The mean of a column of numbers. It works on their differences from the first."""

    def __init__(self, numbers: Floats, members: Membership, is_corrected: bool) -> None:
        is_known = ~np.isnan(numbers) & (members.weights > 0)
        self._origin = float(numbers[is_known.argmax()])
        numbers, labels = numbers - self._origin, members.labels
        super().__init__([MEAN], numbers, members, is_corrected)
        means = _ratios(self._sums)[:, 0]
        squares = self._sums_of(np.square(numbers - means[labels]), labels, members.weights)
        within = np.nan_to_num(_ratios(squares)[:, 0])
        between = np.nan_to_num(np.square(means - _ratios(portable.total(self._sums, axis=0))))
        sizes, n_rows = self._sums[:, -1], self._n_rows
        overall = portable.total((within + between) * sizes) / (portable.total(sizes) or 1)
        # A cluster whose rows all agree, or that has one, borrows the variance of all rows.
        has_spread = (within > 1e-20 * overall) & (n_rows >= MIN_TESTED)
        unbiased = within * n_rows / np.maximum(1, n_rows - 1)
        self._variances = np.where(has_spread, unbiased, overall / np.maximum(1, n_rows))

    def _sums_of(self, cells: Any, labels: Int32s, weights: Floats) -> Floats:
        """Return clusters × 2: the sum of the numbers, and the weight that has one."""
        is_known, k = ~np.isnan(cells), self._members.k
        terms = (np.where(is_known, cells, 0) * weights, is_known * weights)
        return np.column_stack([np.bincount(labels, each, k) for each in terms])

    def _possible(self, estimates: Floats) -> Floats:
        return estimates

    def _row_variances(self, estimates: Floats) -> Floats:
        return self._variances[:, None]

    def _figures(self, estimate: float, se: float, df: float, n: float) -> list[float]:
        mean = self._origin + estimate
        return [rounded(each, se) for each in (mean, se, *interval(mean, se, df))]

    def _test(self, is_tested: Any) -> Test | None:
        """Return Welch's test."""
        n_rows, variances, k = self._n_rows[is_tested], self._variances[is_tested], is_tested.sum()
        if not variances.all():
            return None
        precisions = n_rows / variances
        shares = precisions / portable.total(precisions)
        unevenness = float(portable.total(np.square(1 - shares) / (n_rows - 1))) / (k * k - 1)
        scale = np.sqrt(precisions / (1 + 2 * (k - 2) * unevenness))

        def residuals(by_cluster: Floats) -> Floats:
            means = _ratios(by_cluster)[:, 0]
            known = np.where(np.isnan(means), 0, shares)
            center = portable.total(known * np.nan_to_num(means)) / (portable.total(known) or 1)
            return scale * (means - center)

        return Test(residuals, k - 1, 1 / (3 * unevenness))


def _vary(numbers: Floats) -> bool:
    """Whether they show a spread. Without one, a mean would look certain."""
    known = numbers[~np.isnan(numbers)]
    return bool(len(known) and known.min() < known.max())


def tabulations(column: OtherColumn, members: Membership, is_corrected: bool) -> list[Tabulation]:
    """Tabulate a column: its mean if its numbers vary, and its shares if it has few values."""
    found: list[Tabulation] = []
    if column.numbers is not None and _vary(column.numbers[members.weights > 0]):
        found.append(MeanTabulation(column.numbers, members, is_corrected))
    if column.values and (not found or len(column.values) <= MAX_SCALE_POINTS):
        found.append(Tabulation(column.values, column.codes, members, is_corrected))
    return [each for each in found if each.has_answers]
