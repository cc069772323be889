import numpy as np
import pytest
from support.frames import FRAME

from bkmodes_cli import LatentClass

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.usefixtures("brief_search")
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


@pytest.mark.usefixtures("brief_search")
def test_the_criteria_scale_survey_weights_as_the_fit_does(cli):
    frame, weights = FRAME[[*"abcd"]], 1000 * (np.arange(900) % 4)
    frame.assign(w=weights).to_csv("t.csv", index=False)
    result = cli.json("fit t.csv --model latent-class -k 2 --weight w --weight-kind survey -o run")
    model = LatentClass.load("run")
    ours = (model.bic(frame, weights), model.aic(frame, weights), model.weight_kind)
    assert ours == pytest.approx((result["bic"], result["aic"], "survey"))
