import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bkmodes_cli.data.reading.in_memory import InMemory
from bkmodes_cli.errors import InputError

DAY, NOON = datetime.date(2024, 2, 1), datetime.datetime(2024, 2, 1, 12)
CONTAINERS = {
    "array": lambda values: np.array(values, object)[:, None],
    "pandas": lambda values: pd.DataFrame({"x": pd.Series(values, dtype=object)}),
    "categorical": lambda values: pd.DataFrame({"x": pd.Categorical(np.array(values, object))}),
    "polars": lambda values: pl.DataFrame({"x": pl.Series(values, dtype=pl.Object)}),
    "lazy": lambda values: CONTAINERS["polars"](values).lazy(),
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_python_objects_are_read_by_their_values(container):
    def texts(values):
        return [cell for (cell,) in InMemory(container(values)).texts()]

    assert texts([10**3, "a", int("1000"), None]) == ["1000", "a", "1000", ""]
    day, noon, again = texts([DAY, NOON, DAY])
    assert day == again and noon.startswith("2024-02-01 12:00:00")
    assert texts([NOON, DAY]) == [noon, day]
    with pytest.raises(InputError, match="address in memory"):
        texts([object(), object()])
