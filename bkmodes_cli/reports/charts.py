"""The report's two drawings, as inline SVG."""

from bkmodes_cli.documents import Document

LEAF_HEIGHT = 15


def cost_chart(result: Document) -> str:
    """K-Modes' passes, then the rounds of refinement."""
    points = [(f"pass {p['iteration']}", p["cost"], "pass") for p in result["history"]]
    points += [(f"round {r['round']}", r["cost_after"], "round") for r in result["refine_rounds"]]
    low, high = (extreme(cost for _, cost, _ in points) for extreme in (min, max))
    places = [
        (110 + 620 * i / max(1, len(points) - 1), 170 - 150 * (cost - low) / ((high - low) or 1))
        for i, (_, cost, _) in enumerate(points)
    ]
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
    dots = (
        f'<circle class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="3.5">'
        f"<title>{name}: {cost:,}</title></circle>"
        for (x, y), (name, cost, kind) in zip(places, points, strict=True)
    )
    levels = (
        f'<path class="grid" d="M105 {y}H735"/>'
        f'<text x="98" y="{y + 4}" text-anchor="end">{cost:,}</text>'
        for cost, y in {high: 20, low: 170}.items()
    )
    ends = f'<text x="105" y="195">{points[0][0]}</text>'
    ends += f'<text x="735" y="195" text-anchor="end">{points[-1][0]}</text>' * (len(points) > 1)
    return (
        '<svg viewBox="0 0 750 205" width="750" role="img" aria-label="Cost by iteration">'
        f'{"".join(levels)}<polyline points="{line}"/>{"".join(dots)}{ends}</svg>'
    )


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
