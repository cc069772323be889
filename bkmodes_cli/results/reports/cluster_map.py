"""The map: clusters and rows placed on a plane, from what `runs.separation` saved."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.randomness import Random

from .drawing import colour, text
from .run_facts import RunFacts

WIDTH, HEIGHT, MARGIN = 1000, 620, 40
MAX_NUMBERED = 40
N_STEPS = 300
REACH = 2.5  # a row leans toward a cluster as if that were at most this many times its nearest


def _distances(places: Floats) -> Floats:
    return np.sqrt(((places[:, None] - places) ** 2).sum(axis=2))


def place_clusters(squared: Floats) -> Floats:
    """Place clusters by classical scaling, then by Sammon's mapping, for the short distances."""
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
    """Project each row on the plane of its nearest clusters, and place it likewise among them.

    A row is given as its cluster, its neighbours, and how much farther it is from each of those.
    """
    n_others = rows.shape[1] // 2
    home, others, farther = rows[:, :1], rows[:, 1 : 1 + n_others], rows[:, 1 + n_others :]
    to_others = squared[home, others]
    between = squared[others[:, :, None], others[:, None, :]]
    products = (to_others[:, :, None] + to_others[:, None, :] - between) / 2
    ridge = np.eye(n_others) * (0.02 * to_others.max(axis=1) + 1e-9)[:, None, None]
    leanings = np.linalg.solve(products + ridge, (to_others - farther)[:, :, None] / 2)
    steps = places[others] - places[home]
    nearest = np.sort(_distances(places), axis=1)[home, 1]
    lengths = np.maximum(np.linalg.norm(steps, axis=2), 1e-12)
    steps *= np.minimum(1, REACH * nearest / lengths)[:, :, None]
    found = places[home[:, 0]] + (np.clip(leanings, -0.8, 0.8) * steps).sum(axis=1)
    jitter = Random("rows").below(1000, 2 * len(rows)).reshape(-1, 2) / 1000 - 0.5
    return found + jitter * nearest * ([0.02, 0.4] if n_others == 1 else 0.04)


def _fitted(points: Floats) -> Floats:
    """Move points to the middle of the drawing, with the same scale on both axes."""
    low, high, size = points.min(axis=0), points.max(axis=0), np.array([WIDTH, HEIGHT])
    scale = ((size - 2 * MARGIN) / np.maximum(high - low, 1e-12)).min()
    return (points - (low + high) / 2) * scale + size / 2


def cluster_map(facts: RunFacts) -> Iterator[str]:
    profile = facts.profile
    numbers, k = profile["map_clusters"], len(profile["map_clusters"])
    if k < 2:
        return
    squared = np.zeros((k, k))
    for i, row in enumerate(profile["map_distances"]):
        squared[i, :i] = squared[:i, i] = row
    rows = np.array(profile["map_rows"], np.int64).reshape(-1, 3 if k == 2 else 5)
    places = place_clusters(squared)
    points = _fitted(np.concatenate([places, place_rows(rows, squared, places)])).tolist()
    order = {cluster["cluster"]: place for place, cluster in enumerate(facts.clusters)}
    colours = [colour(order[number]) for number in numbers]
    limit = f" The {k} largest groups are shown." if k < facts.result["k"] else ""
    yield (
        '<section id="similarity"><h2>Map</h2><p>A ring is a group, with an area by '
        "its size; groups with similar "
        f"values lie close. The dots are {len(rows):,} rows, each leaning from its own group "
        f"toward the next nearest. A plane cannot keep all distances, so read it roughly."
        f"{limit}</p>"
        f'<svg id="plane" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" '
        'aria-label="Map of the groups">'
    )
    for (x, y), place in zip(points[k:], rows[:, 0].tolist(), strict=True):
        yield f'<circle class="row" cx="{x:.1f}" cy="{y:.1f}" r="2.3" fill="{colours[place]}"/>'
    shares = {cluster["cluster"]: cluster["share"] for cluster in facts.clusters}
    for place, (number, (x, y)) in enumerate(zip(numbers, points, strict=False)):
        radius = max(3, 55 * shares[number] ** 0.5)
        yield (
            f'<a href="#c{number:d}"><title>{text(facts.group_title(number), 120)}</title>'
            f'<circle class="ring" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" '
            f'stroke="{colours[place]}"/>'
        )
        if place < MAX_NUMBERED:
            yield f'<text x="{x:.1f}" y="{y + 4:.1f}">{number:d}</text>'
        yield "</a>"
    yield "</svg></section>"
