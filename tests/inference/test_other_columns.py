import numpy as np
import pytest

from bkmodes_cli.inference.other_columns import ColumnReader
from bkmodes_cli.reading.cells import Texts
from bkmodes_cli.reading.declared import Declared
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.values.spelling import Spelling

NAN = np.nan


def read(cells, size, spelling=None, **declared):
    reader, reading = (
        ColumnReader("c", spelling or Spelling(), Declared(**declared)),
        ReadContext(None, None),
    )
    for start in range(0, len(cells), size):
        reader.add(Texts.of(cells[start : start + size]))
    return reader.finish(reading), reading.warnings


@pytest.mark.parametrize("size", [1, 100])
@pytest.mark.parametrize(
    ("cells", "more", "values", "codes", "numbers"),
    [
        (["b", " a", "", "NA", "a"], {}, ["NA", "a", "b"], [2, 1, -1, 0, 1], None),
        (["10", "2.0", "NA", "2", ""], {}, ["2.0", "10"], [1, 0, -1, 0, -1], [10, 2, NAN, 2, NAN]),
        (["10", "2"], {"is_categorical": True}, ["2", "10"], [1, 0], None),
        (["10-19", "5-9", "under 5"], {}, ["under 5", "5-9", "10-19"], [2, 1, 0], None),
        (["hi", "lo"], {"order": ("lo", "hi")}, ["lo", "hi"], [1, 0], None),
        (["1e-160", "1e-90"], {}, ["1e-160", "1e-90"], [0, 1], [0, 1e-90]),
        (["1,5", "2"], {}, ["1,5", "2"], [0, 1], [1.5, 2]),
        (["old", "7"], {"value_labels": {"90": "old"}}, ["7", "old"], [1, 0], [90, 7]),
        (["No", "-9", "no"], {"spelling": Spelling(("-9",), True)}, ["No"], [0, -1, 0], None),
        (["", ""], {}, [], [-1, -1], None),
    ],
)
def test_few_values(size, cells, more, values, codes, numbers):
    column, _ = read(cells, size, **more)
    assert (column.values, column.codes.tolist()) == (values, codes)
    np.testing.assert_equal(column.numbers, numbers)


@pytest.mark.parametrize("size", [1, 100, 1000])
def test_many_numbers_are_alike_in_any_blocks(size):
    column, warnings = read(["", *map(str, range(400)), "?", "1,000.5"], size)
    np.testing.assert_equal(column.numbers, [NAN, *range(400), NAN, 1000.5])
    assert not column.values and warnings == ["In column c, '?' is taken as missing."]
