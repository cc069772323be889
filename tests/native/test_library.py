import numpy as np
import pytest

from bkmodes_cli.native.pool import Pool


def test_a_kernel_refuses_an_array_of_the_wrong_type():
    with pytest.raises(TypeError, match="int64:2"):
        Pool(1).run("modes.fold_copies", 1, np.zeros((2, 2), np.int32), 4)
