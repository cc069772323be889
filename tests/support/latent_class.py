"""Rows and parameters in the form in which single steps of EM take them."""

import numpy as np

from bkmodes_cli.models.latent_class import passes
from bkmodes_cli.models.latent_class.cells import find_cells
from bkmodes_cli.models.latent_class.mixture import mixture_of
from bkmodes_cli.store.columns import Column, Spelling
from support import make_rows


def cases_of(values, weights=None, threads=2):
    """Missing is code 0."""
    more = {} if weights is None else {"weights": weights}
    rows = make_rows((values + 1).astype(np.uint8), threads, **more)
    names = [["", *map(str, range(n - 1))] for n in rows.n_categories]
    columns = [Column("c", Spelling(), categories) for categories in names]
    cases = passes.Cases(rows, find_cells(rows.counts(), rows.offsets, columns, True), 1.0)
    cases.group_around(rows.codes[:3])
    return cases


def matrix_of(tables, last):
    return np.vstack([*(np.vstack([0 * last, table]) for table in tables), last])


def random_model(values, k, seed=0):
    random = np.random.default_rng(seed)
    tables = [0.01 + random.dirichlet(np.ones(n + 1), k).T for n in values.max(axis=0)]
    return [table / table.sum(axis=0) for table in tables], random.dirichlet(np.full(k, 5))


def expect(cases, tables, shares):
    return cases.expect(mixture_of(matrix_of(tables, shares), cases.cells.offsets, cases.pool))
