import numpy as np
import pytest
from support import make_rows, tie_heavy

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.layout import unpack_rows
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.errors import InputError


@pytest.mark.parametrize(("n_columns", "most"), [(1, 255), (15, 2), (16, 17), (33, 200), (300, 5)])
def test_packing_loses_nothing(n_columns, most):
    codes = tie_heavy(0, 1029, n_columns, most)
    np.testing.assert_array_equal(unpack_rows(make_rows(codes, 2).packed, np.arange(1029)), codes)


def test_a_code_beyond_the_categories_is_refused():
    with pytest.raises(InputError, match="beyond its categories"):
        Rows(np.array([[0, 200]], np.uint8), np.array([1, 3]), Resources(Pool(1)))
