import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pyarrow.parquet as pq
import pytest
from support import SHARED, needs_shared, read_csv
from support.reading import ODD_VALUES, both_ways, recoded, recoded_rows

from bkmodes_cli.data.reading.parquet import ParquetPart


def test_small_parquet_parts_are_joined_and_odd_ones_read_alone(cli, monkeypatch):
    rng = random.Random(0)
    Path("parts").mkdir()
    for i in range(40):
        n = 0 if i == 9 else 30
        texts = pa.array(
            [rng.choice([*ODD_VALUES[: 2 + i // 4], None]) for _ in range(n)], pa.string()
        )
        table = pa.table({"id": pa.array(range(i * n, i * n + n), pa.int64()), "a": texts})
        delta = (
            {"use_dictionary": False, "column_encoding": {"a": "DELTA_BYTE_ARRAY"}}
            if i == 20
            else {}
        )
        pq.write_table(
            table.select(["a", "id"]) if i == 30 else table, f"parts/{i}.parquet", **delta
        )
    assert both_ways(cli, monkeypatch, ParquetPart, "parts --keep id") < 12
    Path("parts/35.parquet").write_bytes(Path("parts/35.parquet").read_bytes()[:-9])
    assert "35.parquet is truncated" in cli.refuses("recode parts -o none")


def test_a_footer_that_says_no_rows(cli):
    pq.write_table(pa.table({"a": list("abcde")}), "t.parquet", row_group_size=3)
    total = b"\x16\x0a\x19\x2c"  # in Thrift: num_rows is 5, and a list of two groups follows
    content = Path("t.parquet").read_bytes()
    Path("t.parquet").write_bytes(content.replace(total, b"\x16\x00\x19\x2c"))
    assert pq.read_metadata("t.parquet").num_rows == 0
    assert recoded_rows(cli, "t.parquet") == [[value] for value in "abcde"]


@needs_shared
def test_an_encrypted_column(cli):
    path = SHARED.parent / "cases" / "encrypted-column.parquet"
    assert "is encrypted" in cli.refuses("fit", path, "-k 2")


def test_an_encrypted_footer(cli):
    footer = b"\x1c\x1c\x00\x00\x00" + bytes(40)  # it names an algorithm; the rest is cipher
    Path("t").write_bytes(
        b"PARE" + bytes(20) + footer + len(footer).to_bytes(4, "little") + b"PARE"
    )
    assert "is encrypted" in cli.refuses("fit t -k 2")


@needs_shared
@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("parquet-testing/*.parquet")), ids=lambda p: p.stem
)
def test_parquet_testing(cli, path):
    table = pq.read_table(path)
    flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    if not (flat and len(table)):
        assert ("no data rows" if flat else "nested") in cli.refuses("recode", path, "-o store")
        return
    names, rows = recoded(cli, path, "--high-cardinality lump")
    assert (names, len(rows)) == (flat, len(table))
    for name, texts in zip(names, zip(*rows, strict=True), strict=True):
        values = (v.decode() if isinstance(v, bytes) else v for v in table[name].to_pylist())
        values = ["" if v is None or v != v else str(v).strip() for v in values]
        pairs = {pair for pair in zip(texts, values, strict=True) if pair[0] != "(other)"}
        assert len(pairs) == len(dict(pairs)) == len({value for _, value in pairs})
    if (twin := path.with_name(f"{path.stem}_expect.csv")).exists():
        assert rows == [[cell.strip() for cell in row] for row in read_csv(twin)[1:]]
