import sys

import pytest

from bkmodes_cli.engine.native import building
from bkmodes_cli.errors import BkmodesError


def test_a_numba_that_lacks_a_hook_is_named(monkeypatch):
    code = (
        "import runpy; from numba.core import codegen; del codegen.JITCPUCodegen.set_env\n"
        "runpy.run_module('bkmodes_cli.engine.native.compiler', run_name='__main__')"
    )
    monkeypatch.setattr(building, "COMPILER", [sys.executable, "-c", code])
    with pytest.raises(BkmodesError, match=r"^numba [\d.]+ has no set_env, .* Install bkmodes"):
        building.compile_groups(["scores"])
