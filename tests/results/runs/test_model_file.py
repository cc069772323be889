import pytest
from support import edit_json, tie_heavy, write_codes


@pytest.mark.parametrize(
    "change",
    [{"centers": [[200] * 8]}, {"centers": [[0]]}, {"centers": []}, {"column_weights": [0] * 8},
     {"format_version": 99}, {"reading": {}}],
    ids=str,
)  # fmt: skip
def test_a_damaged_model(cli, change):
    write_codes("t.csv", tie_heavy(0, 300, 8))
    cli("fit t.csv -k 3 -o run")
    edit_json("run/model.json", lambda model: model.update(change))
    assert "model.json" in cli.refuses("predict run t.csv -o labels.csv")
