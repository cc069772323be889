import sys

from support.formats import content_of

from bkmodes_cli.data.reading.converted import parent

REFUSING = """
import resource, runpy
def refuse(kind, limits):
    raise ValueError("current limit exceeds maximum limit")
resource.setrlimit = refuse
runpy.run_module("bkmodes_cli.data.reading.converted.child", run_name="__main__")
"""


def test_a_limit_that_cannot_be_set_is_no_error(cli, monkeypatch):
    monkeypatch.setattr(parent, "CHILD", [sys.executable, "-c", REFUSING])
    content_of("arff")
    assert cli.json("recode t.arff -o store")["n_rows"] == 60
