"""--bin auto: which columns are measurements, and that they are binned as --bin would."""

import numpy as np
import pytest
from support import read_csv, read_json, same_files, store_values, write_csv

from bkmodes_cli.data.reading.text import lines
from bkmodes_cli.data.recoding import distribution

RANDOM, N = np.random.default_rng(0), 4000

MEASURED = {
    "height": RANDOM.normal(170, 9, N).round(2),
    "score": RANDOM.normal(5, 1, N).round(1),
    "age": np.clip(RANDOM.normal(30, 12, N), 0, 62).astype(int),
    "income": RANDOM.integers(1000, 90_000, N),
    "gain": RANDOM.integers(1, 900, N) * (RANDOM.random(N) < 0.1),
    "gappy": np.where(RANDOM.random(N) < 0.1, "", RANDOM.integers(40, 90, N).astype(str)),
}

NOT_MEASURED = {
    "scale": RANDOM.integers(0, 11, N),
    "state": RANDOM.integers(1, 51, N),
    "job": RANDOM.choice(40, N, p=RANDOM.dirichlet(np.ones(40) * 2)),
    "ranked": np.minimum(RANDOM.geometric(0.1, N), 40),
    "store_id": RANDOM.integers(500, 600, N),
    "padded": np.char.zfill(RANDOM.integers(20, 150, N).astype(str), 4),
    "mostly": np.where(np.arange(N) == N - 1, "none given", RANDOM.integers(40, 90, N).astype(str)),
}

DROPPED = {
    "number": np.arange(N) + 1000,
    "account": RANDOM.integers(10**8, 10**9, N),
    "late_text": np.where(np.arange(N) == N - 1, "unknown", MEASURED["height"].astype(str)),
}


def write(columns):
    cells = np.column_stack([np.asarray(column).astype(str) for column in columns.values()])
    write_csv("t.csv", cells.tolist(), list(columns))


def test_k_prototypes_is_not_advised_to_use_k_prototypes(cli):
    write(MEASURED | DROPPED)
    cli("fit t.csv --model kprototypes -k 2")
    assert "use --numeric auto --numeric COLUMN for numbers" in cli.err


@pytest.mark.parametrize("chunk", [None, 9000])
def test_measurements_are_told_from_codes_and_ids(cli, monkeypatch, chunk):
    if chunk:  # columns then overflow after some rows are written
        monkeypatch.setattr(lines, "CHUNK_BYTES", chunk)
    write(MEASURED | NOT_MEASURED | DROPPED)
    cli("recode t.csv --bin auto -o auto")
    assert f"Column(s) {', '.join(MEASURED)} look like measurements" in cli.err
    assert f"256 or more categories: {', '.join(DROPPED)}." in cli.err
    cli(f"recode t.csv --bin {','.join(MEASURED)}:5 -o named")
    assert store_values("auto") == store_values("named")
    assert read_json("auto/meta.json")["fingerprint"] == read_json("named/meta.json")["fingerprint"]


def test_other_options_come_first(cli):
    write(MEASURED | DROPPED)
    options = "--bin auto --bin score:2 --categorical age,income --high-cardinality lump"
    found = {c["name"]: c for c in cli.json("recode t.csv -o s", options)["columns"]}
    statuses = [found[name]["status"] for name in ("height", "age", "income", "number")]
    assert statuses == ["binned", "clustered", "lumped", "lumped"]
    assert found["score"]["categories"] == 2
    assert "number" in cli.refuses("recode t.csv --bin auto --high-cardinality error -o e")
    assert "another option takes" in cli.refuses("recode t.csv --bin age:3 --categorical age -o e")


def test_a_word_for_missing_stays_a_value_and_is_pointed_out(cli):
    write(
        {
            name: np.where(np.arange(N) % 9, MEASURED[name].astype(str), "NA")
            for name in ("height", "age")
        }
        | {"x": NOT_MEASURED["scale"]}
    )
    result = cli.json("fit t.csv -k 2 --model latent-class -o run")
    assert result["binned_columns"] == ["height", "age"] and "--na 'NA'" in result["warnings"][-1]
    cli("predict run t.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "warning" not in cli.err


def test_latent_classes_bin_a_stores_measurements_and_leave_it_alone(cli):
    write({"score": MEASURED["score"], "age": MEASURED["age"], **NOT_MEASURED})
    cli("recode t.csv -o store")
    before, call = store_values("store"), "-k 2 --model latent-class --init random"
    for data in ("t.csv", "store"):
        assert cli.json("fit", data, call, f"-o from-{data}")["binned_columns"] == ["score", "age"]
        assert "look like measurements" in cli.err
    assert same_files(
        "from-t.csv", "from-store", ["labels.csv", "probabilities.csv", "profile.json"]
    )
    cli("predict from-store store -o labels.csv")
    assert read_csv("labels.csv") == read_csv("from-store/labels.csv")
    assert cli.json("fit store --categorical age -o a", call)["binned_columns"] == ["score"]
    assert (
        cli.json("fit store -k 2 -o b")["binned_columns"] == [] and store_values("store") == before
    )


def test_k_modes_warns_once_of_measurements_and_changes_nothing(cli):
    write({"score": MEASURED["score"], "age": MEASURED["age"], **NOT_MEASURED})
    warned = [w for w in cli.json("fit t.csv -k 3 -o a")["warnings"] if "measurements" in w]
    assert len(warned) == 1 and "score, age look" in warned[0] and "kprototypes" in warned[0]
    cli("fit t.csv -k 3 --categorical score,age -o b")
    assert "measurements" not in cli.err and same_files("a", "b")


NOTATIONS = {
    "decimal comma": lambda x: f"{x:.2f}".replace(".", ","),
    "thousands": lambda x: f"{x:,.2f}",
    "both": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "spaces": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
}


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize("options", ["--bin auto", "--bin many,few:4", "--model kprototypes"])
def test_numbers_are_read_as_people_write_them(cli, notation, options):
    columns = {"many": MEASURED["income"] / 7, "few": MEASURED["age"] * 99.5 - 900}
    for name, written in (("plain", "{:.2f}".format), ("written", NOTATIONS[notation])):
        write({column: [*map(written, values)] for column, values in columns.items()})
        cli("fit t.csv -k 4 -o", name, options)
    assert same_files("plain", "written") and "numbers are read as" in cli.err
    cli("predict written t.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("plain/labels.csv")


def test_bins_are_the_same_where_the_numbers_do_not_fit_in_memory(cli, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", 9000)
    write(MEASURED | DROPPED)
    cli("recode t.csv --bin auto --bin height:40 -o held")
    monkeypatch.setattr(distribution, "MAX_HELD", 100)
    monkeypatch.setattr(distribution, "MARKS_EACH_RUN", 4)
    cli("recode t.csv --bin auto --bin height:40 -o spilled")
    assert store_values("held") == store_values("spilled")


def test_auto_may_stand_in_a_list_unless_a_column_has_that_name(cli):
    write({"height": MEASURED["height"], "scale": NOT_MEASURED["scale"]})
    for option, named in (("--bin", "scale:2"), ("--numeric", "scale")):
        cli(f"recode t.csv {option} auto,{named} -o joined --force")
        cli(f"recode t.csv {option} auto {option} {named} -o apart --force")
        assert same_files("joined", "apart", ["meta.json", "codes.npy"])
    write({"age": MEASURED["age"], "auto": NOT_MEASURED["state"], "scale": NOT_MEASURED["scale"]})
    cli("recode t.csv -o store")
    cli("fit store --model kprototypes --numeric auto,scale -k 2 -o named")
    assert read_json("named/result.json")["numeric_columns"] == ["auto", "scale"]
    write({"age": MEASURED["age"], "state": NOT_MEASURED["state"], "scale": NOT_MEASURED["scale"]})
    cli("recode t.csv -o store --force")
    cli("fit store --model kprototypes --numeric auto,scale -k 2 -o found")
    assert read_json("found/result.json")["numeric_columns"] == ["age", "scale"]
