import math

import naive.latent_class
import numpy as np
import pytest
from support import mixed
from support.latent_class import matrix_of, weighted_rows

from bkmodes_cli.models.latent_class import smoothing


def test_evidence_and_the_strengths_that_it_chooses():
    values, truth = mixed(3, 900, 8, 3, gaps=0.1, spread=1)
    values[:, 4:] = np.random.default_rng(0).integers(0, 3, (900, 4))
    data, sizes = weighted_rows(values), values.max(axis=0) + 1
    tables = naive.latent_class.count(values, np.ones(900), np.eye(3)[truth], sizes)
    counts = matrix_of(tables, np.bincount(truth).astype(float))
    best = smoothing.best_strengths(counts, data.marginals, data.pool)
    assert best.strengths[:4].max() <= 32 and best.strengths[4:].min() >= 256
    logs = np.array(
        [
            [
                naive.latent_class.column_evidence(t, t.sum(axis=1) / t.sum(), s)
                for s in smoothing.STRENGTHS
            ]
            for t in tables
        ]
    )
    popularity = np.full(16, 1 / 16)
    for _ in range(smoothing.N_POOLING_STEPS):
        joint = logs + np.log(popularity)
        chosen = np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True)).sum(axis=0)
        popularity = (chosen + 1) / (8 + 16)
    expected = np.logaddexp.reduce(logs + np.log(popularity), axis=1).sum()
    assert best.evidence == pytest.approx(expected, abs=1e-4)
    of_sizes = sum(math.lgamma(n + 1) for n in counts[-1]) + math.lgamma(3) - math.lgamma(903)
    found = smoothing.counts_evidence(counts, data.marginals, data.pool)
    assert found == pytest.approx(expected + of_sizes, abs=1e-4)
