"""A declared categorical holds categories, whatever its values look like."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from support import read_json

from bkmodes_cli import BKModes

JOBS = np.random.default_rng(0).integers(0, 30, 400) * 7 + 100
FRAME = pd.DataFrame({"job": pd.Categorical(JOBS), "g": JOBS % 2})
AS_TEXT = pl.DataFrame({"job": pl.Series(JOBS.astype(str), dtype=pl.Categorical), "g": JOBS % 2})


def write_arff(path):
    header = f"@relation r\n@attribute job {{{','.join(map(str, {*JOBS}))}}}\n@attribute g real\n"
    Path(path).write_text(header + "@data\n" + FRAME.to_csv(header=False, index=False))


def write_labelled(path):
    labels = {"job": {job: f"Job {job}" for job in JOBS.tolist()}}
    pyreadstat.write_sav(FRAME.astype(float), path, variable_value_labels=labels)


@pytest.mark.parametrize(
    "write", [FRAME.to_parquet, FRAME.to_feather, AS_TEXT.write_parquet, write_arff, write_labelled]
)
def test_in_a_file(cli, write):
    write("t")
    cli("recode t -o store")
    for data, more, n in (("t", "", 30), ("store", "", 30), ("t", "--bin job:3", 3)):
        cli(f"fit {data} -k 2 --bin auto -o run --force {more}")
        assert len(read_json("run/model.json")["columns"][0]["categories"]) == n


def test_in_memory():
    def n_values(table):
        model = BKModes(30, bins="auto").fit(table)
        return len({*model.cluster_centers_[:, 0]})

    for table in (FRAME, AS_TEXT, AS_TEXT.lazy(), pa.table(FRAME)):
        assert n_values(table) == 30
    assert "<" in str(BKModes(9, bins="auto").fit(FRAME.astype(int)).cluster_centers_)


def test_a_declared_order_is_that_of_ordinal(cli):
    sizes = pl.Series(["L", "S", "L"], dtype=pl.Enum(["S", "M", "L"]))
    pl.DataFrame({"size": sizes}).write_parquet("t")
    cli("recode t --ordinal size -o store")
    assert read_json("store/meta.json")["columns"][0]["categories"] == ["S", "M", "L", ""]


@pytest.mark.parametrize("once", [AS_TEXT.lazy, lambda: pa.table(AS_TEXT).to_reader()])
def test_a_lazy_frame_or_a_stream_is_fitted_and_transformed(once):
    expected = BKModes(3).fit_transform(AS_TEXT)
    np.testing.assert_array_equal(BKModes(3).fit_transform(once()), expected)
