import sys
from pathlib import Path

from bkmodes_cli.engine.native import building


def test_a_path_object_in_sys_path_does_not_stop_the_compiler(monkeypatch):
    monkeypatch.setattr(sys, "path", [Path("odd"), *sys.path])
    monkeypatch.setattr(building, "GROUPS", {"small": ["rows.matches"]})
    (unit,) = building.compile_groups(["small"])["small"]
    assert "matches.count_matches" in unit.signatures
