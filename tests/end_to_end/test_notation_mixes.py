"""One table, in any notation and format, with each column in each role, gives the same figures."""

import itertools
import os
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import read_json, read_table, write_csv

from bkmodes_cli import BKPrototypes

N_ROWS = 300
DECIMALS = {"height": 3, "income": 2, "factor": 4, "size": 1}
ROLES = list(itertools.permutations(["height", "income", "factor"]))  # clustered, described, weight
MARKS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]
TEXTS = [",", ";", "\t", "|"]
KINDS = [*TEXTS, "parquet", "xlsx", "sav", "dta"]


def table(seed, described):
    rng = np.random.default_rng(seed)
    group = rng.integers(0, 2, N_ROWS)
    frame = pd.DataFrame({"q": np.where(rng.random(N_ROWS) < 0.2 + 0.6 * group, "yes", "no")})
    frame["height"] = rng.uniform(1.4, 1.8, N_ROWS) + 0.2 * group  # 1,708 could be a count
    frame["income"] = rng.uniform(500, 9000, N_ROWS) * (1 + group)
    frame["factor"] = rng.uniform(0.3, 2.5, N_ROWS)
    frame["size"] = rng.integers(12, 18, N_ROWS) / 2 + 3 * group  # which is kept, and the truth
    frame.loc[rng.random(N_ROWS) < 0.05, described] = np.nan
    return frame.round(DECIMALS)


def as_text(frame, thousands, decimal, gap="", money="{}"):
    def cell(name, number):
        if np.isnan(number):
            return gap
        marks = {ord(","): thousands, ord("."): decimal}
        text = f"{number:,.{DECIMALS[name]}f}".translate(marks)
        return money.format(text) if name == "income" else text

    return frame.assign(**{name: [cell(name, x) for x in frame[name]] for name in DECIMALS})


def write(frame, kind, path, money, rng):
    if kind in TEXTS:
        style = rng.choice(["", "NA", "."]), rng.choice(["{}", money])
        cells = as_text(frame, *rng.choice(MARKS), *style)
        write_csv(path, cells.values.tolist(), list(frame), delimiter=kind)
    elif kind == "parquet":
        frame.to_parquet(path)
    elif kind == "xlsx":
        with open(path, "wb") as file:
            frame.to_excel(file, index=False)
    else:
        getattr(pyreadstat, f"write_{kind}")(frame, path)


def figures(cli, fitted, later, roles, through_store):
    """Fit one file, and give the other to every command that takes data."""
    number, described, weight = roles
    options = f"--numeric {number} --describe {described} --weight {weight} --keep size"
    if through_store:
        cli(f"recode {fitted} -o store --force", options)
        fitted, options = "store", ""
    cli(f"fit {fitted} --model kprototypes -k 3 -o run --force", options)
    cli(f"predict run {later} -o labels.csv --force")
    scores = cli.json(f"evaluate run {later} --truth size")
    by = cli.json(f"describe run {later} --by {described},{number} --resamples 20")["by"]
    return {
        "centers": Path("run/centers.csv").read_text(),
        "labels": [read_table(path)["cluster"] for path in ("run/labels.csv", "labels.csv")],
        "means": [each["means"] for each in read_json("run/groups.json")["described"]],
        "scores": [scores["cost"], scores["ari"]],
        "estimates": [(line["estimate"], line["se"]) for line in by["estimates"]],
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("BKMODES_TEST_MIXES", 12))))
def test_a_mix_of_notations_formats_and_roles(cli, seed):
    rng, roles = random.Random(seed), ROLES[seed % len(ROLES)]
    frame = table(seed, described=roles[1])
    money = rng.choice(["${}", "{} €"])
    frame.to_csv("plain.csv", index=False)
    write(frame, KINDS[seed % len(KINDS)], "fitted", money, rng)
    write(frame, rng.choice([*TEXTS, *KINDS]), "later", money, rng)
    expected = figures(cli, "plain.csv", "plain.csv", roles, through_store=False)
    assert len(expected["means"]) == 2 and len(expected["estimates"]) >= 6
    assert figures(cli, "fitted", "later", roles, rng.random() < 0.3) == expected
    if seed % 4 == 0:
        cli("check run later --resamples 20")
    model, strings = BKPrototypes.load("run"), as_text(frame, *rng.choice(MARKS))
    for data in (frame, strings):
        assert model.predict(data).astype(str).tolist() == expected["labels"][0]
