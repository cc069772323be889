from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import COMMAND, read_table, run_process, same_files
from support.reading import recoded

from bkmodes_cli import BKModes
from bkmodes_cli.data.reading import npy, sparse_layouts


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(npy, "BLOCK_BYTES", 500)
    monkeypatch.setattr(sparse_layouts, "CHUNK", 17)


def random_cells(dtype="i8"):
    random = np.random.default_rng(0)
    cells = random.integers(1, 4, (60, 8)) * (random.random((60, 8)) < 0.3)
    cells[20:45] = cells[:, 3] = 0
    return (cells / 2 if dtype[0] == "f" else cells).astype(dtype)


def assert_read_as_scipy_does(cli):
    np.save("dense.npy", sparse.load_npz("t.npz").toarray())
    assert recoded(cli, "t.npz") == recoded(cli, "dense.npy")


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
@pytest.mark.parametrize(
    ("kind", "dtype", "compressed"),
    [
        (sparse.csr_matrix, "i8", True),
        (sparse.csr_array, "f4", False),
        (sparse.csr_array, "?", True),
    ],
)
def test_every_layout(cli, layout, kind, dtype, compressed):
    matrix = kind(random_cells(dtype))
    matrix = matrix.tobsr((3, 2)) if layout == "bsr" else matrix.asformat(layout)
    sparse.save_npz("t.npz", matrix, compressed)
    assert_read_as_scipy_does(cli)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_a_matrix_without_entries(cli, layout):
    sparse.save_npz("t.npz", sparse.csr_array((2, 3)).asformat(layout))
    assert recoded(cli, "t.npz")[1] == [["0"] * 3] * 2


def test_repeated_and_unsorted_entries_are_summed(cli):
    random = np.random.default_rng(0)
    values, places = random.integers(-1, 3, 200), random.integers(0, 9, (2, 200))
    compressed = (values, places[0], np.arange(10) * 22)
    for matrix in (
        sparse.coo_array((values, places), (9, 9)),
        sparse.csr_array(compressed, (9, 9)),
        sparse.csc_array(compressed, (9, 9)),
    ):
        sparse.save_npz("t.npz", matrix)
        assert_read_as_scipy_does(cli)
    np.savez("t.npz", coords=places, data=values, format=b"coo", shape=(9, 9))
    assert recoded(cli, "t.npz")[1] == (
        sparse.coo_array((values, places), (9, 9)).toarray().astype(str).tolist()
    )


@pytest.mark.filterwarnings("ignore:One cluster has")
def test_every_command_reads_it_as_the_estimators_read_the_matrix(cli):
    sparse.save_npz("t.npz", matrix := sparse.csc_array(random_cells()))
    labels = BKModes(3).fit(matrix).labels_.tolist()
    assert BKModes(3).fit("t.npz").labels_.tolist() == labels
    cost = cli.json("fit t.npz -k 3 -o run")["cost"]
    cli("predict run t.npz -o new.csv")
    assert read_table("new.csv")["cluster"] == [*map(str, labels)]
    assert cli.json("evaluate run t.npz")["cost"] == cost
    cli("check run t.npz --resamples 20")
    np.save("t.npy", matrix.toarray())
    for data in ("t.npz", "t.npy"):
        cli("fit", data, f"-k 3 --keep 1 --weight 2 --codebook auto -o {data}.run")
    assert same_files("t.npz.run", "t.npy.run")


def test_scipy_is_not_imported():
    sparse.save_npz("t.npz", sparse.csr_array(random_cells()))
    call = ["recode", "t.npz", "-o", "store", "--quiet"]
    code = f"import sys, bkmodes_cli.cli.main as m; print(m.run({call}), 'scipy' in sys.modules)"
    assert run_process("-c", code, command=COMMAND[:1]).stdout == "0 False\n"


SOUND = {"format": "csr", "shape": (2, 3), "data": [5, 6], "indices": [0, 2], "indptr": [0, 1, 2]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"indices": [0, 3]}, "an index lies outside its shape"),
        ({"indices": [0, -1]}, "an index lies outside its shape"),
        ({"indices": [0.0, 1.0]}, "no whole numbers"),
        ({"indices": [0]}, "differ in number"),
        ({"indptr": [0, 2, 1]}, "do not rise"),
        ({"format": "coo"}, "it lacks 'row'"),
        ({"format": "bsr"}, "does not match its values"),
        ({"format": "lil"}, "'lil' matrix"),
        ({"shape": (2, 3, 4)}, "3-dimensional"),
        ({"shape": (2, 10**7)}, "too many columns"),
        ({"data": [1j, 2]}, "of complex128"),
        ({"data": np.array([1, "a"], object)}, "of object"),
    ],
)
def test_arrays_that_are_no_matrix_are_refused(cli, change, words):
    np.savez("t.npz", **SOUND | change)
    assert words in cli.refuses("recode t.npz -o store")


def test_a_damaged_file_is_refused(cli):
    np.savez("t.npz", **SOUND)
    whole = Path("t.npz").read_bytes()
    for content in (whole[:-30], whole.replace(b"\5" + bytes(7) + b"\6", b"\7" + bytes(7) + b"\6")):
        Path("t.npz").write_bytes(content)
        assert "t.npz is truncated or damaged" in cli.refuses("recode t.npz -o store")


def test_a_zip_of_one_array_is_that_array(cli):
    np.savez("t.npz", data=[[1, 2]])
    assert recoded(cli, "t.npz")[1] == [["1", "2"]]
