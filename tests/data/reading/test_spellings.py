import numpy as np
import pytest
from support import read_json


@pytest.mark.parametrize("fold_case", [False, True])
def test_columns_with_the_same_spellings_get_the_codes_that_each_would_alone(cli, fold_case):
    texts = np.array(["a", "b", " a", "A", "gap", "c"])
    shares = [0.6, 0.3, 0.04, 0.03, 0.02, 0.01]  # some first come in a later block
    cells = np.random.default_rng(0).choice(texts, (100, 300), p=shares)
    np.save("t.npy", cells)
    cli("recode t.npy --na gap -o store" + (" --fold-case" if fold_case else ""))
    codes, columns = np.load("store/codes.npy"), read_json("store/meta.json")["columns"]
    key = str.casefold if fold_case else str
    for c, column in enumerate(columns):
        values = [text.strip().replace("gap", "") for text in cells[:, c].tolist()]
        first_spellings = {}
        for value in values:
            first_spellings.setdefault(key(value), value)
        assert column["categories"] == [*first_spellings.values()]
        assert codes[:, c].tolist() == [[*first_spellings].index(key(value)) for value in values]
