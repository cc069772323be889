"""Stand-ins for the paper's data sets: planted clusters with noise, and uniform PUF challenges."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, distinct
from bkmodes_cli.errors import InputError
from bkmodes_cli.randomness import Random

from .blocks import BLOCK_CELLS, STEPS, Blocks, random_uint16, row_blocks, zipf_bounds

PUF_ROWS, PUF_BITS = 4_995_137, 64


@dataclass(frozen=True)
class Planted:
    n_rows: int = 100_000
    n_columns: int = 20
    categories: tuple[int, ...] = (6,)  # repeated over the columns
    n_clusters: int = 10
    noise: float = 0.2  # the chance that a cell is drawn afresh
    skew: float = 0.0  # Zipf exponent of cluster sizes and of values' frequencies
    duplicates: float = 0.0  # the chance that a row repeats an earlier one

    def n_categories(self) -> Int64s:
        return np.resize(np.array(self.categories), self.n_columns)


PRESETS = {
    "census1990": Planted(
        2_458_284, 68, (8, 3, 2, 5, 10, 3, 6, 2, 4, 17, 3, 5, 2, 7, 13, 3, 6), 200, 0.25, 1.0
    ),
    "kdd99": Planted(
        4_898_430, 35, (3, 70, 11, 2, 100, 4, 2, 30, 100, 2, 23, 3), 200, 0.08, 1.2, 0.9
    ),
}


class _Values:
    """Draws cells by each column's frequencies."""

    def __init__(self, shape: Planted) -> None:
        counts, kinds = np.unique(shape.n_categories(), return_inverse=True)
        bounds = (zipf_bounds(int(n), shape.skew, STEPS) for n in counts)
        tables = [np.searchsorted(bound, np.arange(STEPS), side="right") for bound in bounds]
        self._table = np.concatenate(tables).astype(np.uint8)
        self._starts = (kinds * STEPS).astype(np.int32)

    def draw(self, random: Random, rows: Int64s) -> Codes:
        return self._table[random_uint16(random, rows, len(self._starts)) + self._starts]


def _planted_centers(shape: Planted, values: _Values, random: Random) -> Codes:
    for n in (shape.n_clusters, 4 * shape.n_clusters, 64 * shape.n_clusters):
        centers = distinct(values.draw(random, np.arange(n)))
        if len(centers) >= shape.n_clusters:
            return centers[: shape.n_clusters]
    raise InputError(
        f"There is no room for {shape.n_clusters} different centers. "
        "Ask for more --columns or --categories, or for fewer --clusters or less --skew."
    )


def _originals(rows: Int64s, n_before: int, share: float, random: Random) -> Int64s:
    """Number the rows' contents. A repeat favours early rows, as repeats in real logs do."""
    words = random.words_at(rows)
    is_new = (words % STEPS >= round(share * STEPS)) | (rows == 0)
    n_known = n_before + np.cumsum(is_new)
    earlier = (words >> np.uint64(24)).astype(np.int64) % n_known
    halvings = (words >> np.uint64(16)).astype(np.int64) % 16
    return np.where(is_new, n_known - 1, earlier >> halvings)


def planted(shape: Planted, seed: int) -> Blocks:
    """Draw rows that are each a center with some cells drawn afresh."""
    random, values = Random(seed, "planted"), _Values(shape)
    centers = _planted_centers(shape, values, random.branch("centers"))
    bounds = zipf_bounds(shape.n_clusters, shape.skew, 1 << 32)
    n_originals = 0
    for block in row_blocks(shape.n_rows, shape.n_columns):
        rows = _originals(block, n_originals, shape.duplicates, random.branch("repeats"))
        n_originals = max(n_originals, int(rows.max()) + 1)
        lots = (random.branch("clusters").words_at(rows) >> np.uint64(32)).astype(np.int64)
        truth = np.searchsorted(bounds, lots, side="right")
        noisy = random_uint16(random.branch("noise"), rows, shape.n_columns) < round(
            shape.noise * STEPS
        )
        kept = centers[truth]
        yield kept + (values.draw(random.branch("values"), rows) - kept) * noisy, truth


def puf(n_rows: int, seed: int) -> Blocks:
    """Draw challenges to a 64-stage PUF, which are uniform random bits."""
    random, size = Random(seed, "puf"), BLOCK_CELLS // PUF_BITS
    for start in range(0, n_rows, size):
        words = random.words(min(size, n_rows - start)).astype("<u8")
        yield np.unpackbits(words.view(np.uint8)).reshape(-1, PUF_BITS), None
