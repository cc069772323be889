from pathlib import Path

import numpy as np
import pytest
from support import SHARED, needs_shared, read_json, read_table, same_files
from support.reading import recoded

from bkmodes_cli import BKModes
from bkmodes_cli.data.reading import npy
from bkmodes_cli.data.reading.bits import looks_like_bits


def random_bits(density, shape=(300, 64)):
    return (np.random.default_rng(0).random(shape) < density).astype(np.uint8)


@pytest.mark.parametrize("dtype", ["u1", "<u8", ">u2"])
@pytest.mark.parametrize("order", "CF")
def test_bits_come_in_the_order_of_unpackbits(cli, monkeypatch, dtype, order):
    monkeypatch.setattr(npy, "BLOCK_BYTES", 1000)
    packed = np.random.default_rng(0).integers(0, 256, (50, 16), np.uint8)
    np.save("t.npy", np.asarray(packed.view(dtype), order=order))
    assert recoded(cli, "t.npy --bits")[1] == np.unpackbits(packed, axis=1).astype(str).tolist()


def test_later_commands_take_packed_and_unpacked_arrays(cli):
    np.save("plain.npy", bits := random_bits(0.2))
    np.save("packed.npy", np.packbits(bits, axis=1))
    cli("fit plain.npy -k 3 --keep 2 --weight 1 -o plain")
    result = cli.json("fit packed.npy --bits -k 3 --keep 2 --weight 1 -o run")
    assert same_files("run", "plain") and read_json("run/model.json")["format_version"] == 4
    clusters = read_table("run/labels.csv")["cluster"]
    for call in ("run packed.npy", "run plain.npy", "plain packed.npy --bits"):
        assert cli.json("predict", call, "-o new.csv --force")["warnings"] == []
        assert read_table("new.csv")["cluster"] == clusters
    assert cli.json("evaluate run packed.npy")["cost"] == result["cost"]
    cli("check run packed.npy --resamples 20")
    assert BKModes.load("run").predict("packed.npy").astype(str).tolist() == clusters


def test_a_sweep_has_the_key(cli):
    np.save("t.npy", np.packbits(random_bits(0.2), axis=1))
    Path("grid.toml").write_text('k = [2]\n[[data]]\npath = "t.npy"\nbits = true\n')
    cli("sweep --config grid.toml -o grid")
    assert "NumPy, 64 columns" in cli.err


def test_what_cannot_hold_bits_is_refused(cli):
    for array in (np.ones((3, 2), np.int8), np.ones(3, np.uint8)):
        np.save("t.npy", array)
        assert "--bits needs a 2-dimensional one" in cli.refuses("fit t.npy --bits -k 1")
    Path("t.csv").write_text("a,b\n1,2\n")
    assert "--bits does not apply" in cli.refuses("fit t.csv --bits -k 1")


@pytest.mark.parametrize("density", [0.01, 0.1, 0.5])
def test_packed_bits_get_a_hint(cli, density):
    np.save("t.npy", np.packbits(random_bits(density, (200, 512)), axis=1))
    assert any("add --bits" in text for text in cli.json("recode t.npy -o store")["warnings"])


@pytest.mark.parametrize("n_values", [1, 2, 3, 9, 100, 200, 255])
def test_codes_and_counts_get_none(n_values):
    random = np.random.default_rng(0)
    assert not looks_like_bits(random.integers(0, n_values, (2000, 30), np.uint8))
    assert not looks_like_bits(random.poisson(n_values / 10, (2000, 30)).astype(np.uint8))
    assert not looks_like_bits(np.full((2000, 30), n_values, np.uint8))


@needs_shared
def test_real_fingerprints_look_like_bits():
    assert looks_like_bits(np.load(SHARED / "wide/chembl-ecfp4.npy"))
