"""Placing clusters and rows on a plane, from what `runs.separation` saved."""

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.randomness import Random

N_STEPS = 300
REACH = 2.5  # a row leans toward a cluster as if that were at most this many times its nearest


def _distances(places: Floats) -> Floats:
    return np.sqrt(((places[:, None] - places) ** 2).sum(axis=2))


def place_clusters(squared: Floats) -> Floats:
    """Classical scaling, and then Sammon's mapping, which cares most for the short distances."""
    k, wanted = len(squared), np.sqrt(np.maximum(squared, 1e-4 * squared.max() + 1e-9))
    centered = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    values, vectors = np.linalg.eigh(-centered / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    nudges = Random("map").below(1000, 2 * k).reshape(k, 2) / 1000 - 0.5
    places = places + nudges * wanted.min() * (0.1 if k > 2 else 1e-3)  # none lie on each other
    weights = (1 - np.eye(k)) / wanted
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(N_STEPS):  # Guttman's transform never raises the stress
        pulls = weights * wanted / np.maximum(_distances(places), 1e-12)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return places


def place_rows(rows: Int64s, squared: Floats, places: Floats) -> Floats:
    """A row is its own cluster, its neighbours, and how much farther it is from each of those.

    It is projected on the plane of these clusters, and then drawn at the same place among them.
    """
    n_others = rows.shape[1] // 2
    own, others, farther = rows[:, :1], rows[:, 1 : 1 + n_others], rows[:, 1 + n_others :]
    to_others = squared[own, others]
    between = squared[others[:, :, None], others[:, None, :]]
    products = (to_others[:, :, None] + to_others[:, None, :] - between) / 2
    ridge = np.eye(n_others) * (0.02 * to_others.max(axis=1) + 1e-9)[:, None, None]
    leanings = np.linalg.solve(products + ridge, (to_others - farther)[:, :, None] / 2)
    steps = places[others] - places[own]
    nearest = np.sort(_distances(places), axis=1)[own, 1]
    lengths = np.maximum(np.linalg.norm(steps, axis=2), 1e-12)
    steps *= np.minimum(1, REACH * nearest / lengths)[:, :, None]
    found = places[own[:, 0]] + (np.clip(leanings, -0.8, 0.8) * steps).sum(axis=1)
    jitter = Random("rows").below(1000, 2 * len(rows)).reshape(-1, 2) / 1000 - 0.5
    return found + jitter * nearest * ([0.02, 0.4] if n_others == 1 else 0.04)
