"""The parts of the page that show what separates the clusters: the columns, and a map."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import Floats

from .map_layout import place_clusters, place_rows
from .markup import bar, text
from .run_facts import RunFacts

WIDTH, HEIGHT, MARGIN = 1000, 620, 40
MOST_NUMBERED = 40
GOLDEN_ANGLE = 137.508


def column_ranking(facts: RunFacts) -> Iterator[str]:
    ranking, n_columns = facts.profile["separation"], facts.result["n_columns"]
    limit = f" These are the best {len(ranking)} of {n_columns:,}." * (len(ranking) < n_columns)
    yield (
        "<h2>Columns that separate the clusters</h2><p>The share of each column's variation that "
        f"the clusters explain (Goodman and Kruskal's tau).{limit}</p>"
        '<div class="scroll short"><table class="bars wide" id="ranking">'
    )
    for c, share in ranking:
        name = f"{text(facts.name(c), 40)} <small>{text(facts.question(c), 70)}</small>"
        yield f'<tr><td>{name}</td><td>{bar(share)}</td><td class="n">{share:.1%}</td></tr>'
    yield "</table></div>"


def _fitted(points: Floats) -> Floats:
    """In the middle of the drawing, with the same scale on both axes."""
    low, high, size = points.min(axis=0), points.max(axis=0), np.array([WIDTH, HEIGHT])
    scale = ((size - 2 * MARGIN) / np.maximum(high - low, 1e-12)).min()
    return (points - (low + high) / 2) * scale + size / 2


def _colour(place: int) -> str:
    return f"hsl({(210 + place * GOLDEN_ANGLE) % 360:.0f} 65% 42%)"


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
    limit = f" The {k} largest clusters are shown." * (k < facts.result["k"])
    yield (
        "<h2>Map</h2><p>A ring is a cluster, with an area by its size; clusters with similar "
        f"values lie close. The dots are {len(rows):,} rows, each leaning from its own cluster "
        f"toward the next nearest. A plane cannot keep all distances, so read it roughly."
        f"{limit}</p>"
        f'<svg id="plane" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" '
        'aria-label="Map of the clusters">'
    )
    for (x, y), place in zip(points[k:], rows[:, 0].tolist(), strict=True):
        yield f'<circle class="row" cx="{x:.1f}" cy="{y:.1f}" r="2.3" fill="{_colour(place)}"/>'
    shares = {cluster["cluster"]: cluster["share"] for cluster in facts.clusters}
    for place, (number, (x, y)) in enumerate(zip(numbers, points, strict=False)):
        radius = max(3, 55 * shares[number] ** 0.5)
        yield (
            f'<a href="#c{number:d}"><title>cluster {number:d}: {shares[number]:.1%}</title>'
            f'<circle class="ring" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" '
            f'stroke="{_colour(place)}"/>'
        )
        if place < MOST_NUMBERED:
            yield f'<text x="{x:.1f}" y="{y + 4:.1f}">{number:d}</text>'
        yield "</a>"
    yield "</svg>"
