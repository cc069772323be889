"""Generated survey answers, and the codebook that `auto` proposes for them."""

import csv
from pathlib import Path

import numpy as np

N_ROWS = 400


def answers(n_rows=N_ROWS, seed=0, n_questions=6):
    """Yes/no answers of two groups, and each row's group."""
    random = np.random.default_rng(seed)
    groups = random.integers(0, 2, n_rows)
    said = random.random((n_questions, n_rows)) < np.where(groups, 0.85, 0.15)
    return {f"q{i + 1}": np.where(own, "yes", "no") for i, own in enumerate(said)}, groups


def write(columns, path="t.csv"):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def read_codebook(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return {line["column"]: line for line in csv.DictReader(file)}


def proposed(cli, columns, options=""):
    """The codebook of these columns, beside six ordinary questions."""
    n_rows = len(next(iter(columns.values())))
    write(columns | answers(n_rows)[0])
    cli("recode t.csv --header --codebook auto -o store --force", options)
    return read_codebook("store/codebook.csv")


def draw(values, n_rows=N_ROWS, seed=1, shares=None):
    shares = shares and np.array(shares) / sum(shares)
    return np.random.default_rng(seed).choice(np.array(list(values), object), n_rows, p=shares)
