import naive.kmodes
import pytest
from support import tie_heavy

from bkmodes_cli.native.pool import Pool
from bkmodes_cli.rows.duplicates import hash_rows


@pytest.mark.parametrize("n_columns", [1, 7, 8, 9, 16, 35])
def test_fingerprint(n_columns):
    codes = tie_heavy(0, 300, n_columns, most=200)
    assert f"{int(hash_rows(codes, Pool(2))[0]) % 2**64:016x}" == naive.kmodes.fingerprint(codes)
