"""Tables for K-Modes, and comparing a fit with its literal version."""

import numpy as np

from bkmodes_cli.engine.rows.masks import Masks
from bkmodes_cli.randomness import Random
from support import input_order, make_rows, read_csv, tie_heavy


def assert_same(fit, expected):
    centers, labels, distances, iterations = expected
    rows = fit.assignment.rows
    np.testing.assert_array_equal(fit.best.centers, centers)
    np.testing.assert_array_equal(input_order(rows, fit.assignment.labels), labels)
    np.testing.assert_array_equal(input_order(rows, fit.assignment.distances), distances)
    assert (fit.best.cost, len(fit.best.history)) == (distances.sum(), iterations)
    assert fit.assignment.sizes().tolist() == np.bincount(labels, minlength=len(centers)).tolist()


def with_masks(seed, n_rows=None, n_columns=None, threads=2):
    """Values, with -1 for a void; and rows in which code 0 is missing and code 1 is other."""
    values, random = tie_heavy(seed, n_rows, n_columns).astype(int), np.random.default_rng(seed)
    codes = values + 2
    is_masked = random.random(values.shape) < random.random(values.shape[1]) ** 2
    is_masked[0] = False
    codes[is_masked], values[is_masked] = random.integers(0, 2, is_masked.sum()), -1
    masks = Masks(*(np.full(codes.shape[1], code, np.uint8) for code in (0, 1)))
    return values, make_rows(codes.astype(np.uint8), threads, masks=masks)


def sampling_seed(seed=0, start=0):
    """The number from which the samples of bisect++ are drawn."""
    return int(Random(seed, "bisect++", start).words(1)[0])


def genotypes(seed, n_rows=240, n_columns=3000, k=3, drift=0.1):
    """Wide rows, nearer to their group's mode than to each other; and their groups."""
    random = np.random.default_rng(seed)
    overall, spread = random.uniform(0.05, 0.5, n_columns), (1 - drift) / drift
    frequencies = random.beta(overall * spread, (1 - overall) * spread, (k, n_columns))
    truth = random.integers(0, k, n_rows)
    return random.binomial(2, frequencies[truth]).astype(np.uint8), truth


def recount(table, run):
    """Each row's distance from each center, from the text of the table and of centers.csv."""
    (names, *rows), (clustered, *centers) = read_csv(table), read_csv(f"{run}/centers.csv")
    cells = np.array(rows)[:, [names.index(name) for name in clustered]]
    return np.stack([(cells != center).sum(axis=1) for center in centers], axis=1)
