import naive.kmodes
import numpy as np
import pytest
from support import store_values
from support.reading import recoded

from bkmodes_cli.data.reading import npy


@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "i8", "f4", "U9", "S3"])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_any_type_are_coded_by_the_rule(cli, monkeypatch, dtype, order):
    monkeypatch.setattr(npy, "BLOCK_BYTES", 3000)
    numbers = np.random.default_rng(0).integers(0, [2, 100, 5, 9], (900, 4))
    numbers[:, 2] = np.arange(900) % 300  # which overflows late, unless it has one byte
    array = np.asarray(numbers.astype(dtype), order=order)
    np.save("t.npy", array)
    cli("recode t.npy -o store")
    np.testing.assert_array_equal(
        np.load("store/codes.npy"), naive.kmodes.recode(array.tolist())[0]
    )
    assert store_values("store")[1][0][:2] == [*map(str, numbers[0, :2])]


def test_pickled_arrays_are_not_opened(cli):
    np.save("t.npy", np.array([["a", 1]], object))
    assert "pickled" in cli.refuses("recode t.npy -o store")


@pytest.mark.parametrize("dtype", ["<i2", ">i8", "f8", "U3", "S2"])
@pytest.mark.parametrize("order", "CF")
def test_npy(cli, dtype, order):
    np.save("t.npy", np.array([[5, -1], [7, -1], [5, 30]]).astype(dtype, order=order))
    assert recoded(cli, "t.npy") == (["1", "2"], [["5", "-1"], ["7", "-1"], ["5", "30"]])
