import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet
import pytest
from support.formats import content_of
from support.reading import columns_of


def test_an_orc_stripe_that_is_too_large_to_hold(cli, monkeypatch):
    content_of("orc")
    monkeypatch.setattr("bkmodes_cli.data.reading.orc.MAX_STRIPE_CELLS", 4 * 60 - 1)
    assert "oversized" in cli.refuses("recode t.orc -o store")


@pytest.mark.parametrize("write", [pa.orc.write_table, pa.parquet.write_table])
def test_repeated_and_dotted_names(cli, write):
    write(pa.table([["1"], ["2"], ["3"]], ["a", "a", "b"]), "t")
    assert columns_of(cli, "t --drop 1") == {"a_2": ["2"], "b": ["3"]}
    write(pa.table({"u.plan": ["own"], "x": ["1"], "u": [{"plan": "nested"}], "z": ["2"]}), "t")
    assert columns_of(cli, "t --drop x") == {"u.plan": ["own"], "z": ["2"]}
