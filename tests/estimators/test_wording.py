"""Options are spelled as parameters, and no other part of a message is touched."""

import pandas as pd
import pytest

from bkmodes_cli import BKModes, InputError
from bkmodes_cli.estimators.wording import for_python
from bkmodes_cli.messages import COLUMN, Message, N, Option


@pytest.mark.parametrize(
    ("option", "as_flag", "as_parameter"),
    [
        (Option("k", 2), "-k 2", "n_clusters=2"),
        (Option("k", (2, 10)), "-k 2:10", "n_clusters=(2, 10)"),
        (Option("model", "kprototypes"), "--model kprototypes", "BKPrototypes"),
        (Option("bin", {COLUMN: N}), "--bin COLUMN:N", "bins={column: n}"),
        (Option("bin", "auto"), "--bin auto", 'bins="auto"'),
        (Option("split", "my tools"), "--split 'my tools'", "split=['my tools']"),
        (Option("na", ["NA", "?"]), "--na 'NA' --na '?'", "na=['NA', '?']"),
        (Option("fold-case", True), "--fold-case", "fold_case=True"),
    ],
)
def test_each_front_end_spells_an_option_its_own_way(option, as_flag, as_parameter):
    assert (Message(option), for_python(Message(option))) == (as_flag, as_parameter)


def test_an_option_that_python_lacks_leads_to_the_command():
    assert "bkmodes recode" in for_python(Message("Add ", Option("bad-rows", "skip"), "."))


def test_a_cell_that_looks_like_an_option_is_quoted_as_it_is():
    with pytest.raises(InputError, match=r"has 'vitamin -k 2' in row 2.* na=\['vitamin -k 2'\]"):
        BKModes(1, bins={0: 2}).fit([["1"], ["vitamin -k 2"]])


def test_a_wrong_name_is_not_answered_with_positions_from_1():
    table = pd.DataFrame({"colour": ["red", "blue"] * 10, "size": ["S", "L"] * 10})
    with pytest.raises(InputError, match="Did you mean 'size'") as refusal:
        BKModes(2).fit(table).describe(table, by=["sise"])
    assert "from 1" not in str(refusal.value)
