import pickle

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError, UnsetMetadataPassedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from support.frames import CLASSES, FRAME, VALUES

from bkmodes_cli import BKModes, InputError, LatentClass

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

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


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.usefixtures("brief_search")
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
@pytest.mark.usefixtures("brief_search")
def test_scikit_learns_checks(kind):
    expected = CANNOT_APPLY | (FOR_CLASSIFIERS if kind is LatentClass else {})
    model = kind(2, **{"tolerance": 1e-2} if kind is LatentClass else {})
    estimator_checks.check_estimator(model, expected_failed_checks=expected)
    for name in ("transformer_get_feature_names_out", "set_output_transform_pandas"):
        getattr(estimator_checks, f"check_{name}")(kind.__name__, model)


@pytest.mark.parametrize("kind", CLASSES)
def test_metadata_routing_delivers_weights_or_refuses_them(kind):
    X, weights = VALUES[:200], np.arange(200) % 4 * 5.0
    direct = kind(2).fit(X, sample_weight=weights)
    with config_context(enable_metadata_routing=True):
        with pytest.raises(UnsetMetadataPassedError):
            make_pipeline(kind(2)).fit(X, sample_weight=weights)
        assert make_pipeline(direct).score(X) == direct.score(X)
        asking = kind(2).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        pipeline = clone(make_pipeline(pickle.loads(pickle.dumps(asking))))
        for method in (pipeline.fit, pipeline.fit_predict, pipeline.fit_transform):
            method(X, sample_weight=weights)
            assert pipeline[0].cost_ == direct.cost_
        assert pipeline.score(X, sample_weight=weights) == direct.score(X, None, weights)
        search = GridSearchCV(asking, {"n_clusters": [2]}, cv=[(np.arange(200),) * 2])
        search.fit(X, sample_weight=weights)
        assert search.best_score_ == direct.score(X, sample_weight=weights)
        with pytest.raises(InputError, match="fit takes no weight"):
            asking.set_fit_request(weight=True)
