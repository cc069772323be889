import pickle
from pathlib import Path

import naive.kmodes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from support import COMMAND, read_labels, run_process, same_files, tie_heavy

import bkmodes_cli
from bkmodes_cli import BKModes, InputError

CODES = tie_heavy(0, 900, 7)

WORDS = np.array(["x", "yy", "-1", "z z"])[CODES]

FRAME = pd.DataFrame(WORDS, columns=list("abcdefg"))

CENTERS, LABELS, DISTANCES, ITERATIONS = naive.kmodes.k_modes(CODES, naive.kmodes.bisect(CODES, 5))

FORMS = {
    "integers": lambda: CODES.astype(int) * 1000 - 7,
    "floats": lambda: np.where(CODES == 1, np.nan, CODES / 4),
    "strings": lambda: WORDS,
    "mixed objects": lambda: np.array([1, "a", None, 2.5], object)[CODES],
    "lists": WORDS.tolist,
    "pandas": lambda: FRAME,
    "categorical": lambda: FRAME.astype("category"),
    "numbered": lambda: pd.DataFrame(CODES),
    "polars": lambda: pl.DataFrame(FRAME.to_dict("list")),
    "arrow": lambda: pa.table(FRAME.to_dict("list")),
    "path": lambda: FRAME.to_csv("t.csv", index=False) or "t.csv",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_data(form):
    data = FORMS[form]()
    model = BKModes(5).fit(data)
    np.testing.assert_array_equal(model.labels_, LABELS)
    np.testing.assert_array_equal(model.predict(data), LABELS)
    np.testing.assert_array_equal(
        model.transform(data), naive.kmodes.distance_matrix(CODES, CENTERS)
    )
    assert (model.cost_, model.sd_, model.n_iter_) == (
        DISTANCES.sum(),
        DISTANCES.mean(),
        ITERATIONS,
    )
    assert model.score(data) == -model.cost_
    assert model.predict(model.cluster_centers_).tolist() == [0, 1, 2, 3, 4]


def test_centers_keep_the_types_of_the_data():
    centers = BKModes(5).fit(CODES.astype(np.int16) - 9).cluster_centers_
    assert centers.dtype == np.int16 and (centers == CENTERS.astype(int) - 9).all()
    frame = pd.DataFrame({"n": [1, 1, 2], "s": ["a", "a", "b"], "b": [True, True, False]})
    assert BKModes(2, init="first").fit(frame).cluster_centers_.tolist() == [
        [1, "a", True],
        [2, "b", False],
    ]


def test_same_results_as_the_command_line_and_runs_go_both_ways(cli):
    FRAME.to_csv("t.csv", index=False)
    cli("fit t.csv -k 6 --init kmodes++ --seed 3 --n-init 2 --refine 1 -o run")
    model = BKModes(6, init="kmodes++", random_state=3, n_init=2, refine=1, n_jobs=3).fit(FRAME)
    pickle.loads(pickle.dumps(model)).save("saved")
    assert same_files("run", "saved")
    assert cli.json("evaluate saved t.csv")["cost"] == model.cost_
    cli("report saved")
    loaded = BKModes.load("run")
    assert loaded.get_params() == model.get_params() | {"n_jobs": None}
    np.testing.assert_array_equal(loaded.labels_, read_labels("run")[0])
    np.testing.assert_array_equal(loaded.predict(FRAME[list("gfedcba")]), model.labels_)
    loaded.save("copy")
    assert same_files("run", "copy")
    with pytest.raises(InputError, match="already exists"):
        model.save(Path("saved"))


def test_sample_weight():
    weights = np.random.default_rng(0).integers(1, 5, len(CODES))
    weighted = BKModes(5).fit(CODES, sample_weight=weights / 2)
    repeated = BKModes(5).fit(np.repeat(CODES, weights, axis=0))
    np.testing.assert_array_equal(np.repeat(weighted.labels_, weights), repeated.labels_)
    assert 2 * weighted.cost_ == repeated.cost_ == -weighted.score(CODES, sample_weight=weights)


def test_use_as_with_the_kmodes_package(capfd):
    model = BKModes(n_clusters=4, init="Cao", n_init=5, verbose=1)
    labels = model.fit_predict(CODES)
    centers, expected, _, _ = naive.kmodes.k_modes(CODES, naive.kmodes.cao(CODES, 4))
    assert (labels == expected).all() and (model.cluster_centroids_ == centers).all()
    assert "Iteration 1: cost" in capfd.readouterr().err
    assert BKModes(4, init="Huang", random_state=np.random.RandomState(0)).fit(WORDS).n_iter_ > 1
    started = BKModes(3, init=WORDS[:3]).fit(WORDS)
    np.testing.assert_array_equal(started.labels_, naive.kmodes.k_modes(CODES, CODES[:3])[1])


def test_with_scikit_learn():
    model = BKModes(5, refine=1)
    assert (
        clone(model).get_params() == model.get_params()
        and repr(model) == "BKModes(n_clusters=5, refine=1)"
    )
    pipeline = make_pipeline(FunctionTransformer(np.negative), BKModes(5)).fit(CODES.astype(int))
    np.testing.assert_array_equal(pipeline.predict(CODES.astype(int)), LABELS)
    assert make_pipeline(BKModes(5), StandardScaler()).fit_transform(FRAME).shape == (900, 5)
    search = GridSearchCV(BKModes(), {"n_clusters": [2, 9]}, cv=2, error_score="raise").fit(FRAME)
    assert search.best_params_ == {"n_clusters": 9}


def test_it_needs_no_scikit_learn_and_has_few_public_names():
    code = "import sys; sys.modules['sklearn'] = None\n"
    code += "from bkmodes_cli import BKModes; print(BKModes(2).fit([[1], [2], [1]]).cost_)"
    assert run_process("-c", code, command=COMMAND[:1]).stdout == "0\n"
    assert bkmodes_cli.__all__ == [
        "BKModes",
        "BKPrototypes",
        "InputError",
        "LatentClass",
        "__version__",
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BKModes().predict(CODES), "not fitted"),
        (lambda: BKModes(2.5).fit(CODES), "whole number"),
        (lambda: BKModes(2).fit([1, 2, 3]), "1 dimension"),
        (lambda: BKModes(2).fit(np.empty((0, 3))), "no data rows"),
        (lambda: BKModes(2).fit(CODES).predict(CODES[:, :3]), "has 3 features"),
        (lambda: BKModes(2).fit(CODES, sample_weight=[1]), "shape"),
        (lambda: BKModes(2, init=CODES[:3]).fit(CODES), "shape"),
        (lambda: BKModes().set_params(k=3), "Unknown parameter k"),
    ],
)
def test_wrong_calls(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_dropped_column_is_a_python_warning():
    with pytest.warns(UserWarning, match="256 or more categories: id"):
        model = BKModes(5).fit(FRAME.assign(id=range(900)))
    assert model.columns_ == list("abcdefg") and model.n_features_in_ == 8
