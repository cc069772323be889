"""A fit that grows measures distances as the old one did, or is refused with the remedy."""

import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from support import mixed, read_csv, read_json, read_table, write_csv, write_values

from bkmodes_cli import BKModes, InputError

VALUES, _ = mixed(1, 1200, 6, 4, gaps=0.1)
AGES = np.r_[np.arange(600) * 0.05 + 20, np.arange(600) * 0.1 + 35].round(2)
SIZES = np.arange(1200) * 7 % 5


@pytest.fixture(autouse=True)
def tables():
    write_values("old.csv", VALUES[:600], age=AGES[:600], size=SIZES[:600])
    write_values("all.csv", VALUES, age=AGES, size=SIZES, w=np.arange(1200) % 3)
    write_values("late.csv", VALUES[900:], age=AGES[900:], size=SIZES[900:], w=[1] * 300)


def assert_only_nearer(cli, data):
    """Each row has its label from the old run, or else a new center that is strictly nearer."""
    cli(f"predict old {data} -o before.csv --force")
    before, after = (read_table(path) for path in ("before.csv", "run/labels.csv"))
    k = read_json("old/result.json")["k"]
    assert read_csv("run/centers.csv")[: k + 1] == read_csv("old/centers.csv")
    is_new = np.array(after["cluster"], int) >= k
    change = np.array(after["distance"], float) - np.array(before["distance"], float)
    assert is_new.any() and (change[is_new] < 0).all() and (change[~is_new] == 0).all()
    assert (np.array(after["cluster"]) == before["cluster"])[~is_new].all()


@pytest.mark.parametrize("data", ["all.csv", "late.csv"])
@pytest.mark.parametrize(
    ("first", "then"),
    [("--bin age:4", "--bin age:4"), ("--bin auto", ""),
     ("--codebook auto", "--codebook old/codebook.csv"),
     ("--bin age:3 --ordinal age,size --missing ignore --column-weight c1=2",) * 2],
)  # fmt: skip
def test_the_old_bins_and_distances_are_kept(cli, first, then, data):
    cli("fit old.csv -k 5 -o old", first)
    cli(f"fit {data} --centers old --grow -k 8 --weight w -o run", then)
    assert_only_nearer(cli, data)


@pytest.mark.parametrize(
    "first",
    ["--missing ignore", "--column-weight c2=3", "--ordinal size", "--fold-case", "--na v2"],
)
def test_another_distance_is_refused_and_the_remedy_works(cli, first):
    cli("fit old.csv -k 5 --drop age -o old", first)
    call = "fit all.csv --drop age,w --centers old --grow -k 8 -o run"
    (remedy,) = re.findall(r"(?:Give|Add) (--.*)\.$", cli.refuses(call))
    cli(call, remedy)
    assert_only_nearer(cli, "all.csv")


def test_what_would_change_the_old_centers_is_refused(cli):
    cli("fit old.csv -k 5 --bin age:4 -o old")
    grow = "--centers old --grow -k 8"
    assert "c1 were clustered" in cli.refuses("fit all.csv --drop w,c1", grow)
    cli("recode all.csv --bin age:4 --drop w -o store")
    assert "bins" in cli.refuses("fit store", grow)
    assert "whole earlier fit" in cli.refuses("fit store --centers old/centers.csv --grow -k 8")
    cli("fit old.csv -k 5 --columns c1,size --bin size:2 -o cut")
    call = "fit old.csv --columns c1,size --centers cut/centers.csv --grow -k 8"
    assert "whole earlier fit" in cli.refuses(call)
    assert "'v1' was a value" in cli.refuses("fit all.csv --drop w --na v1", grow)
    write_values("small.csv", VALUES, size=SIZES % 4)
    cli("fit small.csv -k 5 --columns c1,size --ordinal size -o ordered")
    call = "fit all.csv --columns c1,size --ordinal size --centers ordered --grow -k 8"
    assert "lacked the level '4'" in cli.refuses(call)
    cli("fit old.csv -k 2 --numeric age --model kprototypes -o other")
    assert "only to K-Modes" in cli.refuses("fit all.csv --centers other --grow -k 8")
    write_csv("blank.csv", [["v0", ""]], ["c1", "c2"])
    call = "fit all.csv --columns c1,c2 --centers blank.csv --grow -k 2 --missing ignore"
    assert "is empty" in cli.refuses(call)


def test_a_center_is_not_pooled_into_other(cli):
    write_csv("t.csv", [[f"t{i % 300}", i % 2] for i in range(899)], ["tag", "x"])
    write_csv("c.csv", [["t299", 0]], ["tag", "x"])
    assert "(other)" in cli.refuses("fit t.csv --centers c.csv --grow -k 3 --high-cardinality lump")


def test_old_centers_lack_the_new_items_of_a_set(cli):
    old = [["a;b"], ["a;b"], ["b;c"], ["c"]] * 10
    write_csv("first.csv", old, ["items"])
    write_csv("t.csv", old + [["x;y"]] * 10, ["items"])
    cli("fit first.csv --header --delimiter , --split items -k 2 -o old")
    cli("fit t.csv --header --delimiter , --split items --centers old --grow -k 3 -o run")
    centers = read_table("run/centers.csv")
    assert [own for name, own in centers.items() if name.endswith("x")] == [["no", "no", "yes"]]


@pytest.mark.parametrize("more", ["", "--max-items 2"])
def test_the_old_items_stay_where_the_new_rows_lack_them(cli, more):
    Path("first.txt").write_text("a b\na b\nb c\nc a\n" * 10)
    Path("next.txt").write_text("x y\nx y z\nb\n" * 10)
    cli("fit first.txt --baskets -k 2 -o old", more)
    cli("fit next.txt --baskets --centers old --grow -k 3 -o run", more)
    old, centers = read_table("old/centers.csv"), read_table("run/centers.csv")
    assert {name: centers[name][:2] for name in old} == old and centers["x"] == ["no", "no", "yes"]


def test_a_clone_keeps_the_fit_that_it_grows_from():
    model = BKModes(5, drop=["age"]).fit("old.csv")
    centers = model.cluster_centers_.tolist()
    model.set_params(init=model, grow=True, n_clusters=8, drop=["age", "w"])
    assert "init=..." in repr(model)
    assert clone(model).fit("all.csv").cluster_centers_[:5].tolist() == centers
    with pytest.raises(InputError, match=r"BKModes\.load"):
        BKModes(8, init="old", grow=True).fit("all.csv")


def test_python_keeps_the_bins_of_a_fit_and_refuses_those_of_its_centers():
    old = BKModes(5, bins={"age": 4}).fit("old.csv")
    grown = BKModes(8, init=old, grow=True, drop=["w"]).fit("all.csv")
    assert grown.cluster_centers_[:5].tolist() == old.cluster_centers_.tolist()
    assert ((grown.labels_ == old.predict("all.csv")) | (grown.labels_ >= 5)).all()
    with pytest.raises(InputError, match="other bins"), pytest.warns(match="data lacks"):
        BKModes(8, init=old.cluster_centers_, grow=True, drop=["w"], bins={"age": 4}).fit("all.csv")
