from collections import Counter

import naive.kmodes
import numpy as np
import pytest
from support import read_json
from support.reading import one_column

from bkmodes_cli.data.recoding.bins import FinalValues, to_numbers
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.values.spelling import Spelling


def test_bins_are_quantiles_with_readable_names(cli):
    ages = np.random.default_rng(0).permutation(1000)
    values, _ = one_column(cli, ["?", *(f"{age / 10}" for age in ages)], "--bin x:4 --na ?")
    names = np.array(["<25", "25 to <50", "50 to <75", ">=75"])
    assert values == ["", *names[ages // 250]]
    np.testing.assert_array_equal(
        np.load("store/codes.npy")[:, :1], naive.kmodes.recode(zip(values))[0]
    )
    assert read_json("store/meta.json")["columns"][0]["edges"] == [25, 50, 75]
    assert "'?' in row 1" in cli.refuses("recode t.csv -o other --bin x:4")
    assert "COLUMN:N" in cli.refuses("recode t.csv -o other --bin x")


def test_a_very_common_value_costs_no_bins(cli):
    values, _ = one_column(cli, [0] * 900 + list(range(1, 91)), "--bin x:4")
    assert Counter(values) == {"<1": 900, "1 to <31": 30, "31 to <61": 30, ">=61": 30}
    assert set(one_column(cli, [3, 3, 3], "--bin x:4")[0]) == {"any number"}
    assert one_column(cli, [3, 9, 3], "--bin x:4")[0] == ["<9", ">=9", "<9"]


@pytest.mark.parametrize("symbol", [None, "$"])
@pytest.mark.parametrize("na", [(), ("-9", "NA")])
def test_a_block_is_read_as_its_values_would_be_one_by_one(na, symbol):
    column, plain = Column("x", Spelling(na), symbol=symbol), ["1", "-9", ".5", "1e3", "+2."]
    for odd in (
        "",
        " ",
        " 3 ",
        "NA",
        "nan",
        "inf",
        "1e999",
        "-",
        "1 2",
        "1_0",
        "$4",
        "٣",
        "e",
        "x",
    ):
        values = [*plain, odd]
        expected = np.array([column.number_of(column.spelling.clean(v)) for v in values], float)
        for block in (values, FinalValues(values)):
            np.testing.assert_array_equal(to_numbers(block, column), expected)
