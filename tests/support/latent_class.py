"""Rows and parameters in the form in which single steps of EM take them."""

import numpy as np

from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.values.spelling import Spelling
from bkmodes_cli.models.latent_class import passes
from bkmodes_cli.models.latent_class.mixture import find_marginals, mixture_of
from bkmodes_cli.models.latent_class.weighting import Units
from support import make_rows


def counts_like(rows, offsets):
    """Of classes that have one of these rows each."""
    counts = np.zeros((offsets[-1], len(rows)))
    counts[rows + offsets[:-1], np.arange(len(rows))[:, None]] = 1
    return counts


def weighted_rows(values, weights=None, threads=2):
    """Missing is code 0."""
    more = {} if weights is None else {"weights": weights}
    rows = make_rows((values + 1).astype(np.uint8), threads, **more)
    names = [["", *map(str, range(n - 1))] for n in rows.n_categories]
    columns = [Column("c", Spelling(), categories) for categories in names]
    data = passes.WeightedRows(
        rows, find_marginals(rows.counts(), rows.offsets, columns, True), Units()
    )
    data.group_by(counts_like(rows.codes[:3], data.marginals.offsets))
    return data


def matrix_of(tables, last):
    return np.vstack([*(np.vstack([0 * last, table]) for table in tables), last])


def random_model(values, k, seed=0):
    random = np.random.default_rng(seed)
    tables = [0.01 + random.dirichlet(np.ones(n + 1), k).T for n in values.max(axis=0)]
    return [table / table.sum(axis=0) for table in tables], random.dirichlet(np.full(k, 5))


def expect(data, tables, shares):
    return data.e_step(mixture_of(matrix_of(tables, shares), data.marginals.offsets, data.pool))
