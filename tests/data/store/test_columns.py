import random

import pytest

from bkmodes_cli.data.store.columns import Column, frozen_column, frozen_columns
from bkmodes_cli.data.values.spelling import Spelling


@pytest.mark.parametrize("na", [(), ("v3", "V4")])
@pytest.mark.parametrize("fold_case", [False, True])
@pytest.mark.parametrize("n_values", [5, 120, 127, 128, 400])
def test_many_texts_get_the_codes_that_they_would_one_by_one(na, fold_case, n_values):
    rng = random.Random(n_values)
    many, single = (Column("x", Spelling(na, fold_case)) for _ in range(2))
    for ending in ("", " ", "\u00a0", ""):
        texts = [f"{rng.choice('vV')}{rng.randrange(n_values)}{ending}" for _ in range(500)]
        expected = [0 if single.overflowed else single.code_of(text) for text in texts]
        assert many.codes_of(iter(texts), len(texts)) == expected
        assert (many.categories, many.overflowed) == (single.categories, single.overflowed)
        assert many.spelling.found() == single.spelling.found()
        plain = Spelling(na, fold_case)
        assert plain.clean_all(texts) == [*map(plain.clean, texts)]


def test_columns_that_share_their_categories_stay_apart():
    described = [{"name": name, "categories": ["x", "y"]} for name in "abc"]
    described[1]["pool"] = 1
    described.append({"name": "d", "categories": ["y", "x"]})
    columns = frozen_columns(described, Spelling())
    assert [column.describe() for column in columns] == described
    assert columns[2].add("z") == 2
    assert [column.code_of("z") for column in columns] == [255, 1, 2, 255]
    for c in (0, 1, 3):
        assert columns[c].describe() == frozen_column(described[c], Spelling()).describe()


@pytest.mark.parametrize("damage", [{"name": 7}, {"categories": ["x", 1]}, {"pool": 2}])
def test_a_damaged_column_is_refused_after_a_whole_one_like_it(damage):
    whole = {"name": "a", "categories": ["x", "y"]}
    with pytest.raises(ValueError, match="impossible categories"):
        frozen_columns([whole, whole | damage], Spelling())
