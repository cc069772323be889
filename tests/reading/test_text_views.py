import os
import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest
from support import same_files

from bkmodes_cli.reading import columnar, text_views


@pytest.mark.parametrize("options", ["", "--high-cardinality top --fold-case --keep few"])
def test_string_views_equal_plain_strings(cli, monkeypatch, options):
    monkeypatch.setattr(text_views, "LEAST_ROWS", 1)
    monkeypatch.setattr(text_views, "LEARNT_ROWS", 7)
    monkeypatch.setattr(columnar, "BATCH_CELLS", 1)
    rng = random.Random(0)
    words = [None, "", " a", "A", "é" * 6, *("x" * n + end for n in range(20) for end in "ab")]
    columns = {
        "few": [rng.choice(words) for _ in range(9000)],
        "late": [f"a long text, number {rng.randrange(1 + i // 40)}" for i in range(9000)],
        "many": [f"v{rng.randrange(1 + i // 20)}" for i in range(9000)],
        "padded": [" " * (i % 90) + "ab"[i % 2] + " " * (i // 90) for i in range(9000)],
    }
    for name, kind in (("plain", pa.string()), ("views", pa.string_view())):
        table = pa.table({key: pa.array(own, kind) for key, own in columns.items()})
        Path(name).mkdir()
        with pa.ipc.new_file(f"{name}/t.arrow", table.schema) as file:
            file.write(table)
        cli(f"recode {name}/t.arrow -o {name}.store", options)
    assert same_files("plain.store", "views.store", os.listdir("plain.store"))
