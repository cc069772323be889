"""The three classes: what they do to columns, what they say, and how they fit in elsewhere."""

import doctest
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from support import same_files
from support.frames import CLASSES, FRAME, TRUTH, VALUES

from bkmodes_cli import BKModes, InputError, LatentClass

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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


def test_float32_values_match_when_widened():
    frame = pd.DataFrame({"a": ["x", "x"], "f": np.float32([0.1, 0.2])})
    model = BKModes(2).fit(frame)
    assert model.transform(frame.to_numpy()).tolist() == [[0, 1], [1, 0]]
    assert model.transform([["x", 0.1000001]]).tolist() == [[1, 1]]


def test_single_values_among_lists():
    frame = pd.DataFrame({"l": [["a", "b"], "", ["c"], "a", None]})
    assert BKModes(2, split=["l"]).fit(frame).columns_ == ["l: a", "l: b", "l: c"]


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


@pytest.mark.parametrize("kind", CLASSES)
def test_docstrings_have_every_parameter_and_a_true_example(kind):
    assert {*kind().get_params()} <= {*re.findall(r"\w+", kind.__doc__)}
    example = doctest.DocTestParser().get_doctest(kind.__doc__, {}, kind.__name__, None, 0)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed


def test_columns_that_are_kept_from_a_store_are_saved_with_the_labels(cli):
    FRAME[[*"abcd"]].to_csv("t.csv", index=False)
    cli("recode t.csv -o store")
    cli("fit store -k 2 --keep a -o run")
    BKModes(2, keep="a").fit("store").save("saved")
    assert same_files("run", "saved", ["labels.csv"])


@pytest.mark.parametrize("position", [3, -2])
def test_describe_takes_a_position_among_names_that_are_numbers(position):
    frame = FRAME[[*"abc", "size", "d"]].set_axis(range(5), axis=1)
    model = BKModes(2, drop=3).fit(frame)
    frame.to_csv("t.csv", index=False)
    for X in (frame, "t.csv", pa.Table.from_pandas(frame).to_reader()):
        lines = model.describe(X, by=position, resamples=20)["by"]["estimates"]
        assert {line["value"] for line in lines} == {*"SML"}


def test_the_report_says_that_a_sample_weight_is_applied():
    model = BKModes(2, codebook="auto").fit(FRAME[[*"abcd"]], sample_weight=TRUTH + 0.5)
    assert "Shares are weighted by sample_weight." in model._repr_html_()
