from pathlib import Path

import pytest
from support.formats import FRAME


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("Delta", "_delta_log/0.json"),
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Hudi", ".hoodie/x"),
    ],
)
def test_tables_that_keep_deleted_rows_are_refused(cli, name, marker):
    for path in (Path("lake/t", marker), Path("lake/t/y=1/p.parquet")):
        path.parent.mkdir(parents=True)
        FRAME.to_parquet(path)
    for data in ("lake", "lake/t", "lake/t/y=1", "lake/t/y=1/p.parquet"):
        assert f"{name} table" in cli.refuses("fit -k 2", data)
