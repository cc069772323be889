"""The report's curves and its tree, as inline SVG."""

from typing import NamedTuple

from bkmodes_cli.documents import Document

LEAF_HEIGHT = 15


class Point(NamedTuple):
    name: str
    value: float
    kind: str  # its class in the style sheet


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def line_chart(points: list[Point], title: str) -> str:
    """The points are evenly spaced."""
    low, high = min(point.value for point in points), max(point.value for point in points)
    places = [
        (
            110 + 620 * i / max(1, len(points) - 1),
            170 - 150 * (point.value - low) / (high - low or 1),
        )
        for i, point in enumerate(points)
    ]
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
    dots = (
        f'<circle class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="3.5">'
        f"<title>{name}: {_shown(value)}</title></circle>"
        for (x, y), (name, value, kind) in zip(places, points, strict=True)
    )
    levels = (
        f'<path class="grid" d="M105 {y}H735"/>'
        f'<text x="98" y="{y + 4}" text-anchor="end">{_shown(value)}</text>'
        for value, y in {high: 20, low: 170}.items()
    )
    ends = f'<text x="105" y="195">{points[0].name}</text>'
    if len(points) > 1:
        ends += f'<text x="735" y="195" text-anchor="end">{points[-1].name}</text>'
    return (
        f'<svg viewBox="0 0 750 205" width="750" role="img" aria-label="{title}">'
        f'{"".join(levels)}<polyline points="{line}"/>{"".join(dots)}{ends}</svg>'
    )


def progress_chart(result: Document, measure: str, title: str) -> str:
    """The passes, then the rounds of refinement."""
    passes = [Point(f"pass {p['iteration']:d}", p[measure], "pass") for p in result["history"]]
    rounds = result["refine_rounds"]
    later = [Point(f"round {r['round']:d}", r[f"{measure}_after"], "round") for r in rounds]
    return line_chart(passes + later, f"{title} by iteration")


def tree_chart(tree: Document, most_leaves: int) -> str:
    """Each cluster is a line that begins, from left to right, where it was split off."""
    splits, order = tree["splits"][: most_leaves - 1], [0]
    sizes, born = {0: tree["root"]["size"]}, {0: 0}
    for i, split in enumerate(splits, 1):
        parent, child = int(split["cluster"]), int(split["new_cluster"])
        order.insert(order.index(parent) + 1, child)
        (sizes[parent], sizes[child]), born[child] = split["sizes"], i
    y = {cluster: 12 + LEAF_HEIGHT * place for place, cluster in enumerate(order)}
    x = {cluster: 8 + 560 * i / len(order) for cluster, i in born.items()}
    branches = (
        f"M{x[s['new_cluster']]:.1f} {y[s['cluster']]}V{y[s['new_cluster']]}H570" for s in splits
    )
    leaves = (
        f'<text x="578" y="{y[c] + 4}"><tspan font-weight="600">{c}</tspan> · {sizes[c]:,}</text>'
        for c in order
    )
    return (
        f'<svg viewBox="0 0 750 {LEAF_HEIGHT * len(order) + 10}" width="750" role="img" '
        f'aria-label="Split tree"><path class="branch" d="M8 12H570{"".join(branches)}"/>'
        f"{''.join(leaves)}</svg>"
    )
