"""Comparing a K-Modes fit with its literal version."""

import numpy as np

from support import input_order


def assert_same(fit, expected):
    centers, labels, distances, iterations = expected
    rows = fit.assignment.rows
    np.testing.assert_array_equal(fit.best.centers, centers)
    np.testing.assert_array_equal(input_order(rows, fit.assignment.labels), labels)
    np.testing.assert_array_equal(input_order(rows, fit.assignment.distances), distances)
    assert (fit.best.cost, len(fit.best.history)) == (distances.sum(), iterations)
    assert fit.assignment.sizes().tolist() == np.bincount(labels, minlength=len(centers)).tolist()
