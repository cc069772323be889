"""From rows in the user's units to those in which distances are measured, and back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, UNSEEN, Codes, Floats, Int32s, Int64s
from bkmodes_cli.kernels.prototypes.records import MASKED
from bkmodes_cli.models.expansion import Expansion
from bkmodes_cli.rows import exact_sums
from bkmodes_cli.rows.masks import Masks
from bkmodes_cli.rows.mixed import padded
from bkmodes_cli.rows.packed import Rows


class Moments(NamedTuple):
    """Each is groups × numeric columns. Where a group has no number, each is NaN."""

    means: Floats
    spreads: Floats  # standard deviations
    weights: Floats  # of the rows that have a number


def moments(
    numbers: Floats, rows: Rows, labels: Int32s | None = None, largest: Floats | None = None
) -> Moments:
    """Compute the weighted moments of all ranks' packed rows, or of those with each label.

    With labels comes `largest`, as labels × columns. A label's sums are rounded at 2**-62 of it.
    """
    if largest is None:
        largest = exact_sums.highest(numbers, rows.resources)[None]
    scratch = rows.resources.workspace.zeros(numbers.shape, np.float64)
    own, k = NO_INT32S if labels is None else labels, len(largest)
    factors = np.ldexp(1.0, np.minimum(-np.frexp(largest)[1], 1000))  # or squares could underflow

    def sums(values_of: Callable[[slice], Floats]) -> Floats:
        for block in rows.blocks():
            scratch[block] = values_of(block)
        return exact_sums.sum_by_label(scratch, rows.packed.weights, rows.resources, own, k)

    def by_row(by_group: Floats, block: slice) -> Floats:
        return by_group if labels is None else by_group[labels[block]]

    def reduced(block: slice) -> Floats:
        return numbers[block] * by_row(factors, block)

    def away(block: slice) -> Floats:
        return reduced(block) - by_row(means, block)

    known = sums(lambda block: ~np.isnan(numbers[block]))
    known[known == 0] = np.nan
    means = sums(reduced) / known
    means += sums(away) / known  # which makes a constant's mean exact
    spreads = np.sqrt(sums(lambda block: np.square(away(block))) / known)
    return Moments(means / factors, spreads / factors, known)


class Space:
    def __init__(self, expansion: Expansion, origins: Floats, scales: Floats, gamma: float) -> None:
        self.expansion, self.origins, self.scales = expansion, origins, scales
        self.gamma = gamma / expansion.unit  # of one of the algorithms' columns
        self.is_numeric = np.array([column.is_numeric for column in expansion.columns])
        self.compared: Int64s = np.flatnonzero(~self.is_numeric[expansion.owners])
        self._masks = Masks(*(codes[self.compared] for codes in expansion.masks))

    def scaled(self, numbers: Floats) -> Floats:
        return (numbers - self.origins) / self.scales

    def unscaled(self, means: Floats) -> Floats:
        return means * self.scales + self.origins

    def comparable(self, spread: Codes) -> tuple[Codes, Floats]:
        """The codes to compare, and what each row's others add to its distance from any center."""
        codes, (missing, other) = np.take(spread, self.compared, axis=1), self._masks
        added = np.zeros(len(codes))
        if (other != UNSEEN).any() or codes.max(initial=0) == UNSEEN:
            is_other = (codes == other) | (codes == UNSEEN)
            added, codes[is_other] = self.gamma * is_other.sum(axis=1), MASKED
        if (missing != UNSEEN).any():
            codes[codes == missing] = MASKED
        return padded(codes), added
