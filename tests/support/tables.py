"""Two small tables, and the fixtures that write them to t.csv."""

import numpy as np
import pytest

from support import (
    read_csv,
    tie_heavy,
    write_codes,
    write_csv,
)

WORDS = np.array(["red", "-1", "007", "a, b", "", "né"])

WORD_COLUMNS = list("abcdefghi")


@pytest.fixture
def words():
    values = WORDS[tie_heavy(0, 2700, 9, most=6)]
    write_csv("t.csv", values.tolist(), WORD_COLUMNS)
    return values


CODES = tie_heavy(0, 1400, 8)

CODE_COLUMNS = [f"c{c + 1}" for c in range(8)]


@pytest.fixture
def centers(cli):
    write_codes("t.csv", CODES)
    cli("fit t.csv -k 6 -o run")
    return np.array(read_csv("run/centers.csv")[1:], int)
