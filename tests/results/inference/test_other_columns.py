import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import read_json
from support.exports import answers, draw

from bkmodes_cli.data.reading.cells import Texts
from bkmodes_cli.data.reading.declared import Declared
from bkmodes_cli.data.reading.parts import ReadContext
from bkmodes_cli.data.values.spelling import Spelling
from bkmodes_cli.errors import InputError
from bkmodes_cli.results.inference.other_columns import ColumnReader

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
        (["$1,500", ".", "$20"], {}, ["$20", "$1,500"], [1, -1, 0], [1500, NAN, 20]),
        (["none", "1"], {}, ["1", "none"], [1, 0], None),
        (["$1", "€2"], {}, ["$1", "€2"], [0, 1], None),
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


@pytest.mark.parametrize("size", [1, 1000])
def test_the_last_value_can_decide_the_notation_of_all(size):
    cells = [f"1.{n:03}" for n in range(300)]
    assert read(cells, size)[0].numbers[1] == 1.001
    assert read([*cells, "2,5"], size)[0].numbers[[1, -1]].tolist() == [1001, 2.5]
    with pytest.raises(InputError, match="mixes decimal points and commas"):
        read([*cells, "2,5", "2.5"], size)


def test_a_file_of_codes_is_described_like_the_labelled_file(cli):
    columns, _ = answers()
    frame = pd.DataFrame(columns).assign(town=draw([1.0, 2, 9]), age=draw([*range(60, 91)]))
    frame = frame.astype({"town": float, "age": float})
    labels = {"town": {1: "Bonn", 2: "Kiel"}, "age": {90: "90 or older"}}
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels=labels, missing_ranges={"town": [9]})
    frame.to_csv("t.csv", index=False)
    cli("fit t.sav --describe town,age -k 1 -o run")
    cli("recode t.sav --describe town,age -o store")
    found = [
        cli.json(f"describe run {data} --by town,age --resamples 20")["by"]["estimates"]
        for data in ("t.sav", "t.csv", "store")
    ]
    assert found[0] == found[1] == found[2]
    assert [line["value"] for line in found[0][:2]] == ["Bonn", "Kiel"]
    mean = read_json("run/groups.json")["described"][1]["means"][0]
    assert mean == pytest.approx(frame.age.mean()) == found[0][2]["estimate"]
