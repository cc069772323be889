import naive.latent_class
import numpy as np
import pytest
from support import mixed
from support.latent_class import matrix_of, weighted_rows

from bkmodes_cli.models.latent_class import local_search
from bkmodes_cli.models.latent_class.mixture import likeliest
from bkmodes_cli.models.latent_class.sample import Sample
from bkmodes_cli.randomness import Random


def test_merging_losses():
    values, truth = mixed(4, 1200, 7, 10, gaps=0.1)
    data = weighted_rows(values)
    tables = naive.latent_class.count(
        values, np.ones(1200), np.eye(10)[truth], values.max(axis=0) + 1
    )
    counts = matrix_of(tables, np.bincount(truth).astype(float))
    losses = local_search.MergingLosses(counts, data).of(0, 10)
    for a, b in [(0, 1), (2, 9), (8, 9)]:
        first, second = values[truth == a], values[truth == b]
        apart = naive.latent_class.hard_log2_likelihood([first, second], 1200)
        together = naive.latent_class.hard_log2_likelihood([np.vstack([first, second])], 1200)
        assert losses[a, b] == pytest.approx(apart - together, abs=1e-6) and losses[b, a] == np.inf


@pytest.mark.parametrize("block_pairs", [1, 130, 10**6])
def test_merging_in_blocks_takes_the_pairs_of_a_full_matrix(monkeypatch, block_pairs):
    values, truth = mixed(4, 1200, 7, 40)
    sizes = values.max(axis=0) + 1
    tables = naive.latent_class.count(values, np.ones(1200), np.eye(40)[truth], sizes)
    data, apart = weighted_rows(values), np.arange(0, 39, 3)
    counts = matrix_of(tables, np.bincount(truth).astype(float))
    counts[:, 20:25] = counts[:, :1]  # ties
    losses, expected, gone = local_search.MergingLosses(counts, data).of(0, 40), counts.copy(), []
    losses[apart, apart + 1] = np.finfo(float).max
    for _ in range(20):
        first, second = divmod(losses.argmin(), 40)
        expected[:, first] += counts[:, second]
        losses[[first, second]] = losses[:, [first, second]] = np.inf
        gone.append(second)
    monkeypatch.setattr(local_search, "BLOCK_PAIRS", block_pairs)
    np.testing.assert_array_equal(
        local_search.merge(counts, data, 20, apart), np.delete(expected, gone, 1)
    )


def test_a_split_finds_two_classes_and_their_gain():
    values, truth = mixed(5, 1500, 40, 4, gaps=0.2)
    values, truth = np.vstack([values, values[:1]]), np.append(truth, 4)  # and a group of one row
    values[-1, 0] = values[:, 0].max() + 1
    sample = Sample(weighted_rows(values), 10_000, Random(0))
    groups = (truth // 2).astype(np.int32)
    centers = likeliest(sample.count(groups, 3), sample.marginals.offsets)
    sides, gains = sample.split(np.arange(len(values)), groups, centers, Random(0))
    for group in (0, 1):
        rows, own = values[groups == group], sides[groups == group]
        assert len(set(zip(own, truth[groups == group], strict=True))) == 2
        apart = naive.latent_class.hard_log2_likelihood([rows[own == 0], rows[own == 1]], len(rows))
        together = naive.latent_class.hard_log2_likelihood([rows], len(rows))
        assert gains[group] == pytest.approx(apart - together, rel=0.01)  # less the smoothing
    assert gains[2] == -1
