import random

import pytest

from bkmodes_cli.data.store.columns import Column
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
