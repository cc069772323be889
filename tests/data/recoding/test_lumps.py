from collections import Counter

import naive.kmodes
import numpy as np
import pytest
from support import store_values, write_values
from support.reading import one_column

from bkmodes_cli.data.reading.text import lines
from bkmodes_cli.data.recoding import lumps


@pytest.mark.parametrize("most_held", [50, 10**6])
def test_lump_keeps_the_commonest_values(cli, monkeypatch, most_held):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 100)  # it overflows in a late block
    monkeypatch.setattr(lumps, "MAX_HELD", most_held)
    given = [f"v{v}" for v in np.random.default_rng(0).zipf(1.3, 5000)]
    common = dict(Counter(given).most_common(254))
    expected = [value if value in common else "(other)" for value in given]
    assert one_column(cli, given, "--high-cardinality lump")[0] == expected
    np.testing.assert_array_equal(
        np.load("store/codes.npy")[:, :1], naive.kmodes.recode(zip(expected))[0]
    )


def test_lump_keeps_the_heaviest_values(cli):
    weights = np.random.default_rng(2).integers(1, 30, 900)
    values = np.random.default_rng(3).integers(0, 400, (900, 1))
    write_values("weighted.csv", values, w=weights / 100)
    write_values("repeated.csv", np.repeat(values, weights, axis=0))
    cli("recode weighted.csv --weight w --high-cardinality lump -o weighted")
    cli("recode repeated.csv --header --high-cardinality lump -o repeated")
    expected = store_values("repeated")[1]
    assert np.repeat(store_values("weighted")[1], weights, axis=0).tolist() == expected
