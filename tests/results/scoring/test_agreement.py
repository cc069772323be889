import numpy as np
import pytest
from sklearn import metrics
from support import (
    read_labels,
    tie_heavy,
    write_codes,
)


@pytest.mark.parametrize(("k", "n_classes"), [(1, 1), (1, 3), (6, 1), (6, 4), (12, 400)])
def test_scores_equal_scikit_learn(cli, k, n_classes):
    codes = tie_heavy(k, 1500, 8)
    truth = (codes[:, 0] + np.arange(1500) * (n_classes > 9)) % n_classes
    write_codes("t.csv", np.column_stack([codes, truth]))
    result = cli.json(f"fit t.csv -k {k} --drop 9 -o run")
    scores, (labels, _) = cli.json("evaluate run t.csv --truth c9"), read_labels("run")
    assert (scores["cost"], scores["sd"]) == (result["cost"], result["sd"])
    assert [cluster["size"] for cluster in scores["clusters"]] == np.bincount(labels).tolist()
    assert scores["purity"] == metrics.cluster.contingency_matrix(truth, labels).max(0).sum() / 1500
    assert scores["ari"] == pytest.approx(metrics.adjusted_rand_score(truth, labels), abs=1e-12)
    assert scores["nmi"] == pytest.approx(
        metrics.normalized_mutual_info_score(truth, labels), abs=1e-9
    )
