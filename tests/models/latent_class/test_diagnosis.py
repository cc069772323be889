import pytest
from support import mixed, write_values


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "options", "expected"),
    [
        (400, 4, "-k 4", "19 parameters, but these columns have only 15 degrees of freedom"),
        (400, 4, "-k 4 --prior 0", "Choose -k 3 or less"),
        (400, 3, "-k 2", None),  # 7 parameters for 7
        (50, 30, "-k 2 --prior 0", "61 parameters, but 50 rows"),
        (50, 30, "-k 2", None),
    ],
)
@pytest.mark.usefixtures("brief_search")
def test_more_parameters_than_degrees_of_freedom(cli, n_rows, n_columns, options, expected):
    write_values("t.csv", mixed(0, n_rows, n_columns, 2)[0] % 2)
    warnings = cli.json("fit t.csv --model latent-class", options)["warnings"]
    found = [warning for warning in warnings if "degrees of freedom" in warning]
    assert [expected in warning for warning in found] == [True] * bool(expected)
