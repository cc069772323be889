from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from support import (
    read_labels,
)


def test_other_label_formats(cli, words):
    for form in ("csv", "parquet", "npy", "none"):
        cost = cli.json(f"fit t.csv -k 5 -o {form} --labels-format {form}")["cost"]
        assert cli.json(f"evaluate {form} t.csv")["cost"] == cost
    expected = read_labels("csv")
    np.testing.assert_array_equal(np.load("npy/labels.npy").T, expected)
    table = pq.read_table("parquet/labels.parquet").to_pydict()
    np.testing.assert_array_equal([table["cluster"], table["distance"]], expected)
    assert not list(Path("none").glob("labels*"))
