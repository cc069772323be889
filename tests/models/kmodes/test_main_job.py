"""The function on arrays is the paper's algorithm, and is what a fit runs."""

import naive.kmodes
import numpy as np
import pytest
from support import input_order, read_labels, tie_heavy, write_codes

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.packed import RowArrays
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.kmodes import search
from bkmodes_cli.models.kmodes.main_job import bisecting_k_modes
from bkmodes_cli.models.kmodes.selection import WorstFirst

CODES = tie_heavy(0, 2000, 9)


def test_it_equals_the_literal_version():
    arrays = RowArrays(CODES, CODES.max(axis=0).astype(np.int64) + 1, Resources(Pool(2)))
    tree, descent, assignment = bisecting_k_modes(arrays, 12, WorstFirst(), FitContext())
    np.testing.assert_array_equal(tree.centers(), start := naive.kmodes.bisect(CODES, 12))
    centers, labels, *_ = naive.kmodes.k_modes(CODES, start)
    np.testing.assert_array_equal(descent.centers, centers)
    np.testing.assert_array_equal(input_order(assignment.rows, assignment.labels), labels)


@pytest.mark.parametrize("init", ["bisect", "bisect++"])
def test_a_fit_goes_through_it_with_rows_not_yet_packed(cli, monkeypatch, init):
    found = []

    def watched(arrays, *others):
        assert arrays.packed is None
        found.append(bisecting_k_modes(arrays, *others))
        return found[-1]

    monkeypatch.setattr(search, "bisecting_k_modes", watched)
    write_codes("t.csv", CODES)
    cli(f"fit t.csv -k 12 --init {init} -o run")
    ((_, _, assignment),) = found
    assert (
        read_labels("run")[0].tolist() == input_order(assignment.rows, assignment.labels).tolist()
    )
