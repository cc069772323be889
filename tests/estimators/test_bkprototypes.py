import pickle

import pytest
from support.frames import FRAME, RANDOM

from bkmodes_cli import BKPrototypes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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


def test_a_tolerance_is_used_saved_and_absent_from_older_pickles():
    X = FRAME[["size", "x"]]
    whole = BKPrototypes(7, init="random", random_state=0).fit(X, categorical=[0])
    early = BKPrototypes(7, init="random", random_state=0, tolerance=0.05).fit(X, categorical=[0])
    assert early.n_iter_ < whole.n_iter_ and early.cost_ > whole.cost_
    early.save("run")
    assert BKPrototypes.load("run").tolerance == 0.05
    del whole.tolerance
    whole = pickle.loads(pickle.dumps(whole))
    assert whole.get_params()["tolerance"] is None
    assert whole.fit(X, categorical=[0]).n_iter_ > early.n_iter_
