import numpy as np
import pytest
from support import same_files, write_codes
from support.tables import CODES


@pytest.mark.parametrize(
    "options", ["", "--init cao", "--init kmodes++ --refine 2", "--refine 1 --max-iter 1"]
)
def test_a_column_weight_equals_the_column_written_that_often(cli, options):
    write_codes("t.csv", CODES)
    write_codes("wide.csv", np.repeat(CODES, [1, 3, 1, 1, 2, 1, 1, 1], axis=1))
    cost = cli.json("fit t.csv --column-weight c2=3 --column-weight 5=2 -k 7 -o a", options)["cost"]
    cli("fit wide.csv -k 7 -o b", options)
    assert same_files("a", "b", ["labels.csv", "clusters.csv"])
    first, second = cli.json("evaluate a t.csv"), cli.json("evaluate b wide.csv")
    assert (first["cost"], first["silhouette"]) == (cost, second["silhouette"])
    assert "NAME=N" in cli.refuses("fit t.csv -k 2 --column-weight c2=1.5")
