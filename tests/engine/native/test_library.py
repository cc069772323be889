import numpy as np
import pytest
from support import (
    COMMAND,
    run_process,
    tie_heavy,
    write_codes,
)

from bkmodes_cli.engine.native.pool import Pool

DENY_EXECUTABLE_MEMORY = """
import ctypes, sys
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE
    sys.exit(77)
from bkmodes_cli.cli.main import main
main()
"""


def test_a_kernel_refuses_an_array_of_the_wrong_type():
    with pytest.raises(TypeError, match="int64:2"):
        Pool(1).run("modes.fold_copies", 1, np.zeros((2, 2), np.int32), 4)


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 500, 8))


@pytest.mark.parametrize("call", ["warmup", "fit t.csv -k 2"])
def test_denied_executable_memory_is_an_error_and_no_crash(call):
    done = run_process("-c", DENY_EXECUTABLE_MEMORY, *call.split(), command=COMMAND[:1])
    if done.returncode == 77:
        pytest.skip("this system cannot deny executable memory to a process")
    assert done.returncode == 1 and done.stderr.startswith("error: This system denies executable")
