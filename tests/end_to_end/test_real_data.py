"""The exact answers for public data, through the command line."""

import pytest
from support import SHARED, needs_shared, shared_table

pytestmark = needs_shared


@pytest.mark.parametrize(
    "case", shared_table("expected.tsv"), ids=lambda c: f"{c['file']}-{c['k']}-{c['init']}"
)
def test_expected_result(cli, case):
    drop = "" if case["drop"] == "-" else f"--drop {case['drop']}"
    result = cli.json("fit", SHARED / case["file"], f"-k {case['k']} --init {case['init']}", drop)
    found = [result[key] for key in ("n_rows", "n_columns", "cost", "iterations")]
    assert found == [int(case[key]) for key in ("rows", "columns", "cost", "iterations")]
    assert f"{result['sd']:.4f}" == case["sd"]
    assert result["converged"]
