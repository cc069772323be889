import naive.kmodes
import numpy as np
import pytest
from sklearn.metrics import silhouette_score
from support import mixed, read_labels, tie_heavy, write_codes, write_values
from support.tables import CODES

from bkmodes_cli.results.scoring import observed, silhouette


def test_silhouette_and_ties(cli, centers):
    scores, (labels, _) = cli.json("evaluate run t.csv"), read_labels("run")
    assert scores["silhouette"] == pytest.approx(
        silhouette_score(CODES, labels, metric="hamming"), abs=1e-12
    )
    nearest = np.sort(naive.kmodes.distance_matrix(CODES, centers))
    assert scores["tied"] == (nearest[:, 0] == nearest[:, 1]).mean()
    cli("fit t.csv -k 1 -o one")
    assert [cli.json("evaluate one t.csv")[key] for key in ("silhouette", "tied")] == [None, 0]


def test_the_silhouette_counts_a_row_as_often_as_its_weight(cli):
    codes, weights = CODES[:400], np.random.default_rng(3).integers(0, 6, 400) ** 2
    write_codes("t.csv", np.column_stack([codes, weights]))
    cli("fit t.csv --weight c9 -k 4 -o run")
    repeated = (np.repeat(array, weights, axis=0) for array in (codes, read_labels("run")[0]))
    expected = silhouette_score(*repeated, metric="hamming")
    assert cli.json("evaluate run t.csv")["silhouette"] == pytest.approx(expected, abs=1e-12)


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize("missing", ["ignore", "category"])
def test_the_silhouette_of_latent_classes_takes_blanks_as_they_do(cli, missing):
    values, _ = mixed(0, 200, 6, 2, gaps=0.2)
    write_values("t.csv", values)
    cli("fit t.csv -k 2 --model latent-class -o run --missing", missing)
    is_counted = (values >= 0) | (missing == "category")
    distances = ((values[:, None] != values) & is_counted[:, None] & is_counted).sum(axis=2)
    expected = silhouette_score(distances, read_labels("run")[0], metric="precomputed")
    assert cli.json("evaluate run t.csv")["silhouette"] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("n_columns", "k"), [(12, 64), (12, 200), (300, 5), (300, 150)])
def test_the_silhouette_of_many_clusters_and_of_many_columns(cli, monkeypatch, n_columns, k):
    monkeypatch.setattr(observed, "BLOCK_CELLS", 99 * n_columns)
    monkeypatch.setattr(silhouette, "SORTED_BLOCKS", 3)
    rng = np.random.default_rng(k)
    planted = rng.integers(5, size=(100, n_columns))[rng.integers(100, size=400)]
    planted[rng.random(planted.shape) < 0.1] = 0  # tight groups, from which most clusters are far
    codes = np.vstack([tie_heavy(1, 300, n_columns), planted])
    write_codes("t.csv", codes)
    cli("fit t.csv --init random -o run -k", k)
    expected = silhouette_score(codes, read_labels("run")[0], metric="hamming")
    assert cli.json("evaluate run t.csv")["silhouette"] == pytest.approx(expected, abs=1e-12)
