import numpy as np
import pytest
from support import make_rows, tie_heavy

from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.rows.layout import make_fields, unpack_rows
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.errors import InputError


@pytest.mark.parametrize(("n_columns", "most"), [(1, 255), (15, 2), (16, 17), (33, 200), (300, 5)])
def test_packing_loses_nothing(n_columns, most):
    codes = tie_heavy(0, 1029, n_columns, most)
    np.testing.assert_array_equal(unpack_rows(make_rows(codes, 2).packed, np.arange(1029)), codes)


def test_a_code_beyond_the_categories_is_refused():
    with pytest.raises(InputError, match="beyond its categories"):
        Rows(np.array([[0, 200]], np.uint8), np.array([1, 3]), Resources(Pool(1)))


def fields_one_by_one(n_categories):
    """Put each column, widest first, into the fullest byte with room; of equals, the latest."""
    bits = [max(1, (n - 1).bit_length()) for n in n_categories]
    places, with_room, n_bytes = {}, [[] for _ in range(9)], 0
    for c in sorted(range(len(bits)), key=lambda c: -bits[c]):
        room = next((room for room in range(bits[c], 8) if with_room[room]), 8)
        if room == 8:
            with_room[8].append(n_bytes)
            n_bytes += 1
        byte = with_room[room].pop()
        with_room[room - bits[c]].append(byte)
        places[c] = byte, 8 - room, 2 ** bits[c] - 1
    return [places[c] for c in range(len(bits))]


def test_columns_get_the_bits_that_they_would_one_by_one():
    rng = np.random.default_rng(0)
    for _ in range(300):
        kinds = rng.choice([1, 2, 3, 4, 5, 8, 9, 16, 17, 32, 33, 65, 128, 256], rng.integers(1, 7))
        n_categories = rng.choice(kinds, rng.integers(1, 60))
        fields = make_fields(n_categories)
        found = [*zip(fields.byte, fields.shift, fields.mask, strict=True)]
        assert found == fields_one_by_one(n_categories.tolist())
