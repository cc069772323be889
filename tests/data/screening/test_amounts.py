"""Numbers that measure something, and numbers that are codes. No name gives them away."""

import numpy as np
import pytest
from support import read_table, same_files
from support.exports import answers, draw, proposed, write

from bkmodes_cli.data.screening import amounts

N = 1000
GROUPS, RANDOM = answers(N)[1], np.random.default_rng(5)
NUMBERS = {
    "scores from 0": np.clip(RANDOM.normal(20 + 20 * GROUPS, 12), 0, 60).astype(int),
    "counts": RANDOM.geometric(0.12, N) - 1,
    "millions": RANDOM.integers(2_000_000, 9_000_000, N),
    "mostly zero": RANDOM.integers(500, 560, N) * 7 * (RANDOM.random(N) < 0.2),
    "heaped": np.where(RANDOM.random(N) < 0.5, 40, RANDOM.normal(38, 10, N).astype(int)),
    "small counts": RANDOM.poisson(6, N),
    "dollars": [f"${x:,.2f}" for x in RANDOM.gamma(2, 900, N)],
    "per cent": [f"{x:.1f} %".replace(".", ",") for x in RANDOM.uniform(0, 100, N)],
    "decimal comma": [f"{x:.2f}".replace(".", ",") for x in RANDOM.normal(50, 9, N)],
}
CODES = {
    "alleles": np.where(RANDOM.random(N) < 0.8, 7 + 16 * GROUPS, RANDOM.integers(1, 400, N)),
    "a numbering": RANDOM.integers(1, 41, N),
    "uneven": RANDOM.choice(np.arange(1, 61), N, p=RANDOM.dirichlet([0.5] * 60)),
    "padded": [f"{x:04d}" for x in RANDOM.integers(1, 90, N)],
    "five digits": RANDOM.choice(RANDOM.integers(10_000, 99_999, 40), N),
}


@pytest.mark.parametrize("kind", [*NUMBERS, *CODES])
def test_a_column_alone(cli, kind):
    role = proposed(cli, {"x": (NUMBERS | CODES)[kind]})["x"]["role"]
    assert role == ("number" if kind in NUMBERS else "category")


def test_amounts_with_a_sign_give_the_plain_numbers_means(cli):
    spent = np.round(np.random.default_rng(0).gamma(2, 900, 400) - 300, 2)
    for run, form in (("plain", "{:.2f}"), ("signed", "${:,.2f}")):
        write({"x": [*map(form.format, spent)]} | answers()[0])
        cli("fit t.csv --model kprototypes --codebook auto -k 3 -o", run)
    assert same_files("plain", "signed", ["centers.csv", "labels.csv"])
    cli("predict signed t.csv -o again.csv")
    assert read_table("again.csv") == read_table("plain/labels.csv")


def test_siblings_are_treated_alike(cli):
    flat = np.random.default_rng(7).integers(0, 61, N)
    assert proposed(cli, {"t1": flat})["t1"]["role"] == "category"
    assert proposed(cli, {"t1": flat, "t2": NUMBERS["scores from 0"]})["t1"]["role"] == "number"


def test_an_option_wins(cli):
    line = proposed(cli, {"x": NUMBERS["counts"]}, "--categorical x")["x"]
    assert (line["role"], line["reason"]) == ("category", "requested")


def test_an_income_too_small_to_be_money_is_codes_for_brackets(cli):
    lines = proposed(cli, {"income": draw(range(1, 16)), "score": draw(range(1, 16), seed=2)})
    assert (lines["income"]["role"], lines["score"]["role"]) == ("category", "number")


def test_unrelated_columns_show_no_association_however_many_they_are():
    """χ² grows with its degrees of freedom by chance alone, so they must be taken off."""
    random = np.random.default_rng(0)
    groups = random.integers(0, amounts.N_GROUPS, N)
    unrelated = random.integers(0, amounts.N_COARSE, (N, 20))
    assert abs(amounts._association(groups, unrelated)) < 3
    assert amounts._association(groups, np.column_stack([unrelated, groups])) > 50


def test_chance_does_not_make_a_number_into_codes(cli):
    noise = {f"n{i}": draw("abcdefgh", N, seed=i) for i in range(20)}
    line = proposed(cli, {"x": np.random.default_rng(99).integers(100, 160, N)} | noise)["x"]
    assert (line["role"], line["reason"]) == ("number", "a number with many values")
