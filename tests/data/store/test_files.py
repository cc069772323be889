from pathlib import Path

import naive.kmodes
import numpy as np
import pytest
from support import edit_json, tie_heavy, write_codes


def flip_a_code():
    np.load("store/codes.npy", mmap_mode="r+")[7, 1] ^= 1


def forge_a_code():
    codes = np.load("store/codes.npy", mmap_mode="r+")
    codes[7, 1] = 255
    edit_json(
        "store/meta.json", lambda meta: meta.update(fingerprint=naive.kmodes.fingerprint(codes))
    )


DAMAGE = {
    "codes.npy is damaged (it fails": flip_a_code,
    "codes beyond its categories": forge_a_code,
    "codes.npy is damaged": lambda: Path("store/codes.npy").write_bytes(
        Path("store/codes.npy").read_bytes()[:-5]
    ),
    "its shape or type": lambda: np.save("store/codes.npy", np.zeros((300, 7), np.int64)),
    "meta.json is damaged": lambda: Path("store/meta.json").write_text('{"format'),
    "No such file": lambda: Path("store/meta.json").unlink(),
    "format_version 99": lambda: edit_json(
        "store/meta.json", lambda m: m.update(format_version=99)
    ),
    "it lacks 'columns'": lambda: edit_json("store/meta.json", lambda m: m.pop("columns")),
    "impossible categories": lambda: edit_json(
        "store/meta.json", lambda m: m["columns"][0].update(categories=[])
    ),
    "weights.npy is damaged": lambda: np.save("store/weights.npy", np.ones(300, np.int64)),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_store(cli, cause):
    write_codes("t.csv", tie_heavy(0, 300, 8))
    cli("recode t.csv --weight 1 -o store")
    DAMAGE[cause]()
    assert cause in cli.refuses("fit store -k 3")
