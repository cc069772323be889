import pickle
import re

import pandas as pd
import pytest
from support import read_csv, same_files
from support.frames import CLASSES, FRAME, VALUES

from bkmodes_cli import BKModes, BKPrototypes, InputError, LatentClass

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHARED = {
    "keep": "id",
    "high_cardinality": "top",
    "split": {"tools": "/"},
    "na": ["v2"],
    "drop": [3],
}

SHARED_FLAGS = "--keep id --high-cardinality top --split tools=/ --na v2 --drop 4 -k 3"

ORDERED = {"ordinal": {"size": ["S", "M", "L"]}, "column_weights": {"a": 2}, "missing": "ignore"}

ORDERED_FLAGS = "--ordinal size=S,M,L --column-weight a=2 --missing ignore"

CASES = {
    BKModes: ({"bins": {"x": 4}, **ORDERED}, f"--bin x:4 {ORDERED_FLAGS}"),
    LatentClass: (
        {"prior": 2, "missing": "category"},
        "--model latent-class --prior 2 --missing category",
    ),
    BKPrototypes: ({"scale": True, **ORDERED}, f"--model kprototypes {ORDERED_FLAGS}"),
}


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.usefixtures("brief_search")
def test_columns_as_on_the_command_line(cli, kind):
    parameters, flags = CASES[kind]
    FRAME.to_csv("t.csv", index=False)
    cli("fit t.csv -o run", SHARED_FLAGS, flags)
    for data in (FRAME, "t.csv"):
        model = pickle.loads(pickle.dumps(kind(3, **SHARED, **parameters).fit(data)))
        model.save("saved", force=True)
        assert same_files("run", "saved") and read_csv("saved/labels.csv")[1][-1] == "p0"
        assert (model.predict(data) == model.labels_).all()
    loaded = kind.load("run")
    assert (loaded.predict(FRAME) == model.labels_).all() and loaded.missing == model.missing
    assert loaded.epoch_costs_ == model.epoch_costs_ and len(model.epoch_costs_) == model.n_iter_
    assert "Columns that separate" in model._repr_html_() and kind()._repr_html_() is None
    with pytest.raises(InputError, match=f"Use {kind.__name__}.load"):
        CLASSES[CLASSES.index(kind) - 1].load("run")


def test_values_in_parameters_match_their_cells():
    long = pd.DataFrame({"a": [99999999999, 2, 3, None], "b": [True, False, True, True]})
    assert [*LatentClass(1, na=[99999999999]).fit(long).probabilities_["a"]] == ["2", "3"]
    long.to_csv("t.csv", index=False)
    assert {*LatentClass(1, na=[True]).fit("t.csv").probabilities_["b"]} == {"", "False"}
    doses = [1e-5, 1e-3, 1.0, 1e12]
    assert BKModes(1, ordinal={0: doses}).fit([[dose] for dose in doses]).cost_ == 4 / 3


def test_a_level_that_means_missing_is_no_step_of_the_order():
    answers = pd.Categorical(["low", "high", "high", "DK"], ["low", "DK", "high"], ordered=True)
    frame = pd.DataFrame({"q": answers})
    assert BKModes(1, ordinal=["q"], na=["DK"], missing="ignore").fit(frame).cost_ == 1


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (BKModes(init=None), "init must be the name of a start"),
        (BKModes(max_items="3"), "max_items is '3'"),
        (BKModes(drop=[0, 1, 2, 3]), "leave out with drop."),
        (BKModes(ordinal={0: "S,M"}), "as in ordinal={'size': ['S', 'M', 'L']}"),
        (LatentClass(prior=[1]), "prior is [1]"),
        (LatentClass((5, 2)), "n_clusters 5:2 is not"),
        (LatentClass(init="wu"), "centers of a K-Modes fit with init"),
    ],
)
def test_wrong_parameters(model, words):
    with pytest.raises(InputError, match=re.escape(words)):
        model.fit(VALUES)
