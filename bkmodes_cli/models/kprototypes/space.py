"""From rows in the user's units to those in which distances are measured, and back."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, UNSEEN, Codes, Floats, Int32s, Int64s
from bkmodes_cli.data.values.numbers import LARGEST
from bkmodes_cli.engine.kernels.prototypes.records import MASKED, Terms
from bkmodes_cli.engine.rows import exact_sums
from bkmodes_cli.engine.rows.masks import Masks
from bkmodes_cli.engine.rows.mixed import padded
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.models.expansion import Expansion

BLOCK_CELLS, MIN_ROWS = 1 << 16, 512
# In scales. A number that is farther counts as this far, so that sums of squares stay finite.
FARTHEST = 1e130


def small_blocks(n_rows: int, n_columns: int = 1) -> list[slice]:
    """Cut rows of numbers into runs whose temporary arrays stay in the cache."""
    size = max(MIN_ROWS, BLOCK_CELLS // max(1, n_columns))
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]


class Moments(NamedTuple):
    """Statistics as groups × numeric columns. They are NaN where a group has no number."""

    means: Floats
    spreads: Floats  # standard deviations
    weights: Floats  # of the rows that have a number


def moments(
    numbers: Floats,
    rows: Rows,
    labels: Int32s = NO_INT32S,
    k: int = 1,
    bounds: Floats | None = None,
) -> Moments:
    """Compute the weighted moments of all ranks' packed rows, or of those with each of k labels.

    A label's sums are rounded at 2**-62 of its own greatest number, or of each column's bound.
    """
    within = exact_sums.extents(numbers, rows.resources, labels, k)
    largest = within.largest() if bounds is None else np.tile(bounds, (k, 1))
    factors = np.ldexp(1.0, np.minimum(-np.frexp(largest)[1], 1000))  # or squares could underflow
    weights, means = rows.packed.weights, np.zeros(largest.shape)

    def sums(power: int) -> Floats:
        """Sum a power of the numbers' differences from the means so far."""
        terms = Terms(factors, means, power)
        return exact_sums.sum_terms(numbers, within, terms, weights, rows.resources, labels)

    known = sums(0)
    known[known == 0] = np.nan
    means = sums(1) / known
    means += sums(1) / known  # which makes a constant's mean exact
    spreads = np.sqrt(sums(2) / known)
    return Moments(means / factors, spreads / factors, known)


class Space:
    """Scales the numbers, and picks out the codes that are compared."""

    def __init__(self, expansion: Expansion, origins: Floats, scales: Floats, gamma: float) -> None:
        self.expansion, self.origins, self.scales = expansion, origins, scales
        self.gamma = gamma / expansion.unit  # of one of the algorithms' columns
        self.is_numeric = np.array([column.is_numeric for column in expansion.columns])
        self.compared: Int64s = np.flatnonzero(~self.is_numeric[expansion.owners])
        self._masks = Masks(*(codes[self.compared] for codes in expansion.masks))

    def in_scales(self, differences: Floats) -> Floats:
        """Divide each column by its scale. No result is beyond FARTHEST."""
        limits = FARTHEST * self.scales
        if (limits < 2 * LARGEST).any():  # else no two numbers are so far apart
            differences = np.clip(differences, -limits, limits)
        return differences / self.scales

    def scaled(self, numbers: Floats) -> Floats:
        return self.in_scales(numbers - self.origins)

    def unscaled(self, means: Floats) -> Floats:
        return means * self.scales + self.origins

    def comparable(self, spread: Codes) -> tuple[Codes, Floats]:
        """Return the codes to compare, and what each row's other codes add to all its distances."""
        codes, (missing, other) = spread[:, self.compared], self._masks
        added = np.zeros(len(codes))
        if (other != UNSEEN).any() or codes.max(initial=0) == UNSEEN:
            is_other = (codes == other) | (codes == UNSEEN)
            added, codes[is_other] = self.gamma * is_other.sum(axis=1), MASKED
        if (missing != UNSEEN).any():
            codes[codes == missing] = MASKED
        return padded(codes), added
