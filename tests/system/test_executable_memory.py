import pytest
from support import (
    COMMAND,
    run_process,
    tie_heavy,
    write_codes,
)

DENY_EXECUTABLE_MEMORY = """
import ctypes, sys
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE
    sys.exit(77)
from bkmodes_cli.cli.main import main
main()
"""


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 500, 8))


@pytest.mark.parametrize("call", ["warmup", "fit t.csv -k 2"])
def test_denied_executable_memory_is_an_error_and_no_crash(call):
    done = run_process("-c", DENY_EXECUTABLE_MEMORY, *call.split(), command=COMMAND[:1])
    if done.returncode == 77:
        pytest.skip("this system cannot deny executable memory to a process")
    assert done.returncode == 1 and done.stderr.startswith("error: This system denies executable")
