import numpy as np
from support import mixed, write_csv, write_values

from bkmodes_cli import BKModes


def test_names_differ_and_are_in_the_result(cli):
    write_values("t.csv", mixed(0, 3000, 8, 12, spread=0.1)[0])
    names = cli.json("fit t.csv -k 12 -o run")["cluster_names"]
    assert len(set(names)) == 12
    for cluster in cli.json("report run")["clusters"]:
        assert cluster["name"] == names[cluster["cluster"]]
        texts = {trait["text"] for trait in cluster["traits"]}
        assert {part.split(" (")[0] for part in cluster["name"].split("; ")} <= texts


def test_a_name_tells_a_cluster_from_the_one_most_like_it(cli):
    """Two clusters share four sharp traits, and differ only in a fifth that others have too."""
    rows = [[*[wealth] * 4, age] for wealth in ("poor", "fair", "rich") for age in ("young", "old")]
    write_csv("t.csv", np.repeat(rows, 50, axis=0).tolist(), [*"abcd", "age"])
    names = cli.json("fit t.csv -k 6 -o run")["cluster_names"]
    assert all(name.split("; ")[1].startswith("age: ") for name in names)


def test_a_name_says_so_if_most_of_the_cluster_lacks_its_trait(cli):
    cli("generate baskets --rows 2000 --columns 60 -k 2 --rate 0.35 -o t.csv")
    names = cli.json("fit t.csv --drop truth --model latent-class -k 2 -o run")["cluster_names"]
    assert all(name.count("%)") == name.count(": 1") > 0 for name in names)


def test_names_that_are_alike_get_their_numbers(cli):
    write_csv("t.csv", [["a", "a"]] * 200 + [["b", "b"], ["c", "c"]], ["x", "y"])
    names = cli.json("fit t.csv -k 3 -o run")["cluster_names"]
    assert names[1:] == ["nothing stands out (#1)", "nothing stands out (#2)"]


def test_an_estimator_has_the_names():
    rows = [["cat", "mouse"]] * 9 + [["dog", "bone"]] * 6
    model = BKModes(2)
    assert not hasattr(model, "cluster_names_")
    assert "dog" in model.fit(rows).cluster_names_[model.labels_[-1]]
