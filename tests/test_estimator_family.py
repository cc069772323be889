"""The three classes: what they do to columns, what they say, and how they fit in elsewhere."""

import doctest
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from support import mixed, read_csv, same_files

from bkmodes_cli import BKModes, BKPrototypes, InputError, LatentClass
from bkmodes_cli.estimators.wording import for_python

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CLASSES = [BKModes, LatentClass, BKPrototypes]
RANDOM, (VALUES, TRUTH) = np.random.default_rng(0), mixed(0, 900, 4, 3, gaps=0.1)
FRAME = pd.DataFrame(
    np.where(VALUES < 0, None, np.char.add("v", VALUES.astype(str))), None, [*"abcd"]
)
FRAME = FRAME.assign(
    id=[f"p{i}" for i in range(900)],
    x=RANDOM.normal(3 * TRUTH).round(3),
    size=RANDOM.choice(["S", "M", "L"], 900),
    tag=[f"t{i}" for i in RANDOM.geometric(0.005, 900)],
    tools=RANDOM.choice(["a/b", "b", "c/a"], 900),
)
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
SHUFFLES = "it shuffles the rows, whose order settles ties"
CLASSIFIER = "it takes whatever has predict_proba for a classifier"
CANNOT_APPLY = {
    "check_sample_weight_equivalence_on_dense_data": SHUFFLES,
    "check_sample_weight_equivalence_on_sparse_data": SHUFFLES,
}
FOR_CLASSIFIERS = {
    "check_estimator_sparse_array": CLASSIFIER,
    "check_estimator_sparse_matrix": CLASSIFIER,
}


@pytest.mark.parametrize("kind", CLASSES)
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


def test_centers_of_bins_orders_and_items():
    frame = pd.DataFrame(
        {"n": [1, 2, 8, 9], "q: a, b": [1, 1, 3, 3], "s": ["a;b", "b;a", "c", "c"]}
    )
    frame["o"] = pd.Categorical(["lo", "lo", "hi", "hi"], ["lo", "mid", "hi"], ordered=True)
    model = BKModes(2, init="first", bins={0: 2}, ordinal=["q: a, b", -1], split="s").fit(frame)
    assert model.cluster_centers_.tolist() == [
        ["<8", 1, "yes", "yes", "no", "lo"],
        [">=8", 3, "no", "no", "yes", "hi"],
    ]
    assert model.transform(frame.assign(o="mid"))[0].tolist() == [0.5, 5.5]
    numbered = BKModes(1, drop=[1]).fit(pd.DataFrame([[5, 6, 7]]))
    assert numbered.cluster_centers_.tolist() == [[5, 7]]


def test_latent_class_scores_equal_a_recount(cli):
    frame = FRAME[[*"abcd"]]
    model = LatentClass("auto").fit(frame)
    joint = np.tile(model.weights_, (len(frame), 1))
    for name, by_value in model.probabilities_.items():
        joint *= [by_value.get(value, np.ones(model.n_clusters_)) for value in frame[name]]
    np.testing.assert_allclose(model.score_samples(frame), np.log(joint.sum(axis=1)), atol=1e-4)
    np.testing.assert_allclose(model.predict_proba(frame), joint / joint.sum(1)[:, None], atol=1e-4)
    frame.to_csv("t.csv", index=False)
    result = cli.json("fit t.csv --model latent-class -k auto")
    ours = (model.n_clusters_, model.bic(frame), model.aic(frame), 900 * model.score(frame))
    assert ours == pytest.approx([result[key] for key in ("k", "bic", "aic", "log_likelihood")])
    assert [scores["k"] for scores in LatentClass((2, 3)).fit(frame).k_scores_] == [2, 3]


def test_prototypes_as_with_the_kmodes_package():
    X = FRAME[["size", "x"]].assign(y=RANDOM.integers(0, 9, 900) * 100).to_numpy()
    model = BKPrototypes(n_clusters=3, n_init=2, random_state=1)
    labels = model.fit_predict(X, categorical=[0])
    numbers, centroids = X[:, 1:].astype(float), model.cluster_centroids_
    assert model.gamma_ == pytest.approx(0.5 * numbers.std(axis=0).mean())
    squares = ((numbers - centroids[labels, :2].astype(float)) ** 2).sum()
    assert model.cost_ == pytest.approx(
        squares + model.gamma_ * (X[:, 0] != centroids[labels, 2]).sum()
    )
    assert (model.predict(X, categorical=[0]) == labels).all()
    started = BKPrototypes(3, init=[centroids[:, :2], centroids[:, 2:]]).fit(X, categorical=0)
    assert (started.labels_ == labels).all()
    with pytest.warns(UserWarning, match="no start 'Cao'"):
        assert (BKPrototypes(3, init="Cao").fit(X, None, [0]).labels_ == labels).all()


def test_cut_columns_sparse_matrices_and_string_dtype():
    cut = pd.DataFrame({"c": pd.cut(FRAME.x, [0, 2, 9]), "q": pd.qcut(FRAME.x, 4)})
    model = BKModes(3).fit(cut)
    assert (model.labels_ == BKModes(3).fit(cut.astype(str)).labels_).all()
    assert model.cluster_centers_[0, 1] in cut.q.cat.categories
    assert (model.predict(cut) == model.labels_).all()
    dense = BKModes(3).fit(VALUES)
    for data in (scipy.sparse.coo_matrix(VALUES), VALUES.astype(np.dtypes.StringDType())):
        other = BKModes(3).fit(data)
        assert (other.labels_ == dense.labels_).all() and (
            dense.predict(data) == dense.labels_
        ).all()
        assert (other.cluster_centers_.astype(int) == dense.cluster_centers_).all()


def test_a_frame_of_centers_and_a_series_are_matched_by_name():
    frame = FRAME[["a", "size", "tools"]]
    first = frame.drop_duplicates()[:3]
    model = BKModes(3, init=first[["tools", "a", "size"]]).fit(frame)
    assert (model.labels_ == BKModes(3, init=first.to_numpy()).fit(frame).labels_).all()
    for row in (frame.iloc[5][::-1], pd.Series(frame.iloc[5].tolist())):
        assert model.predict(row).tolist() == [model.labels_[5]]
    for column in (frame.a, pl.Series(["a"]), pa.chunked_array([["a"]])):
        with pytest.raises(InputError, match="1 dimension"):
            BKModes(1).fit(column)


def test_a_fit_leaves_arrows_threads_alone():
    before = pa.cpu_count()
    BKModes(2, n_jobs=before + 1).fit(FRAME[["a"]])
    assert pa.cpu_count() == before


def test_subclasses_are_cloned():
    class Narrow(BKModes):
        def __init__(self, n_clusters=3, note=""):
            super().__init__(n_clusters, refine=1)
            self.note = note

    class Open(LatentClass):
        def __init__(self, note="", **more):
            super().__init__(**more)
            self.note = note

    assert repr(clone(Narrow(note="x"))) == "Narrow(note='x')"
    assert clone(Narrow()).fit(VALUES).cost_ == BKModes(3, refine=1).fit(VALUES).cost_
    assert repr(clone(Open("x", prior=0))) == "Open(prior=0, note='x')"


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


def test_float32_values_match_when_widened():
    frame = pd.DataFrame({"a": ["x", "x"], "f": np.float32([0.1, 0.2])})
    model = BKModes(2).fit(frame)
    assert model.transform(frame.to_numpy()).tolist() == [[0, 1], [1, 0]]
    assert model.transform([["x", 0.1000001]]).tolist() == [[1, 1]]


def test_single_values_among_lists():
    frame = pd.DataFrame({"l": [["a", "b"], "", ["c"], "a", None]})
    assert BKModes(2, split=["l"]).fit(frame).columns_ == ["l: a", "l: b", "l: c"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (BKModes(init=None), "init must be the name of a start"),
        (BKModes(max_items="3"), "max_items is '3'"),
        (BKModes(drop=[0, 1, 2, 3]), "Check drop."),
        (BKModes(ordinal={0: "S,M"}), "as in ordinal={'size': ['S', 'M', 'L']}"),
        (LatentClass(prior=[1]), "prior is [1]"),
        (LatentClass((5, 2)), "n_clusters=(5, 2) is not"),
        (LatentClass(init="wu"), "cluster_centers_ of a BKModes"),
    ],
)
def test_wrong_parameters(model, words):
    with pytest.raises(InputError, match=re.escape(words)):
        model.fit(VALUES)


def test_no_score_without_weight():
    with pytest.raises(InputError, match="all zero"):
        LatentClass(2).fit(VALUES).bic(VALUES, np.zeros(len(VALUES)))


def test_a_warning_says_how_unnamed_columns_are_numbered():
    with pytest.warns(UserWarning, match=r"categories: 1\. .* is '1', or position 0"):
        BKModes(2).fit(np.column_stack([np.arange(900), TRUTH]))


def test_warnings_and_errors_name_parameters():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        BKModes(3).fit(
            FRAME.assign(
                a=FRAME.a.fillna("NA"), b=FRAME.b.fillna("V0"), tools="a;b", n=range(20, 920)
            )
        )
    said = " ".join(str(warning.message) for warning in caught)
    assert "--" not in said and 'high_cardinality="top"' in said and "fold_case=True" in said
    assert {warning.filename for warning in caught} == {__file__}
    with pytest.raises(InputError, match="Choose n_clusters=2 or less"):
        BKModes(3).fit([[1], [2]])
    with pytest.raises(InputError, match="drop: there is no column 4"):
        BKModes(drop=[4]).fit(VALUES)
    assert for_python("Add --model kprototypes, or --refine 2.") == "Use BKPrototypes, or refine=2."
    assert "bkmodes recode" in for_python("Add --bad-rows skip.")


@pytest.mark.parametrize("kind", CLASSES)
def test_output_names_and_the_unfitted_error(kind):
    frame = FRAME[["a", "size"]].set_index(FRAME.id)
    with pytest.raises(NotFittedError) as caught:
        kind().transform(frame)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), InputError)
    out = clone(make_pipeline(kind(2)).set_output(transform="pandas")).fit_transform(frame)
    assert list(out) == [f"{kind.__name__.lower()}{i}" for i in (0, 1)] and out.index.equals(
        frame.index
    )
    model = kind(2).set_output(transform="polars").fit(frame)
    assert model.transform(frame).shape == (900, 2) and model.feature_names_in_.tolist() == [
        "a",
        "size",
    ]
    assert not hasattr(model.fit(VALUES), "feature_names_in_")


@pytest.mark.slow
@pytest.mark.parametrize("kind", CLASSES)
def test_scikit_learns_checks(kind):
    expected = CANNOT_APPLY | (FOR_CLASSIFIERS if kind is LatentClass else {})
    model = kind(2, **{"tolerance": 1e-2} if kind is LatentClass else {})
    estimator_checks.check_estimator(model, expected_failed_checks=expected)
    for name in ("transformer_get_feature_names_out", "set_output_transform_pandas"):
        getattr(estimator_checks, f"check_{name}")(kind.__name__, model)


@pytest.mark.parametrize("kind", CLASSES)
def test_docstrings_have_every_parameter_and_a_true_example(kind):
    assert {*kind().get_params()} <= {*re.findall(r"\w+", kind.__doc__)}
    example = doctest.DocTestParser().get_doctest(kind.__doc__, {}, kind.__name__, None, 0)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed
