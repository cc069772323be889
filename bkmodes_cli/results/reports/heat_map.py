"""The centers of many clusters at a glance, as a heat map."""

from collections.abc import Iterator

from bkmodes_cli.documents import Document
from bkmodes_cli.results.runs.groups import HEAT_MAP_CLUSTERS
from bkmodes_cli.results.runs.traits import MIN_ROWS

from .drawing import text
from .run_facts import RunFacts

MAX_COLUMNS = 80
LABELLED_CELLS = 2000  # a heat map of up to this many cells has room to spell out its values


def heat_map(facts: RunFacts) -> Iterator[str]:
    clusters, overall = facts.clusters[:HEAT_MAP_CLUSTERS], facts.profile["overall"]
    names, centers = facts.names, facts.model.centers
    by_column = dict(zip((x["cluster"] for x in clusters), facts.groups["answered"], strict=False))

    def answered(cluster: Document, c: int) -> int | None:
        if (counts := by_column.get(cluster["cluster"])) is None:
            return cluster["n_rows"]
        return counts[c] if c < len(counts) and counts[c] >= 0 else None

    def excess(cluster: Document, c: int) -> float:
        """Return the center's value's share above the overall one; 0 if one row may explain it."""
        number, share = cluster["cluster"], cluster["shares"][c] / 100
        if (n := answered(cluster, c)) is not None and round(share * n) < MIN_ROWS:
            return 0
        return share - overall[c][centers[number, c]]

    telling = {c: sum(x["share"] * excess(x, c) for x in clusters) for c in range(len(overall))}
    columns = sorted(telling, key=lambda c: -telling[c])[:MAX_COLUMNS]
    titles = {c: text(names.short_title(c, 24)) for c in columns}
    is_labelled = len(clusters) * len(columns) <= LABELLED_CELLS
    classes = "labelled" if is_labelled else ""
    yield (
        '<section id="centers"><h2>Centers by column</h2><p>The darker a cell, the commoner the '
        "center's value is in its group than overall. Point at a cell for its figures. "
        f"{len(clusters):,} groups, largest first; {len(columns):,} columns, most telling first."
        f'</p><div class="scroll"><table id="map" class="{classes}"><thead><tr><th>'
    )
    yield from (f"<th><span>{title}</span></th>" for title in titles.values())
    yield "</tr></thead><tbody>"
    for cluster in clusters:
        number = cluster["cluster"]
        yield f'<tr><th><a href="#c{number:d}">{number:d}</a></th>'
        for c, title in titles.items():
            code, box = centers[number, c], names.box(c)
            value, level = names.value(c, code), min(9, max(0, int(10 * excess(cluster, c))))
            if not is_labelled:
                shown = ""
            elif box:
                shown = "✓" if code == box.ticked else ""
            else:
                shown = text(value, 14)
            shares = f"{cluster['shares'][c]:d}% vs {overall[c][code]:.0%}"
            if (n := answered(cluster, c)) is not None:
                shares += f"; {n:,} answered"
            tip = f"{title} = {text(value, 40)}: {shares}"
            yield f'<td class="h{level}" title="{tip}">{shown}</td>'
        yield "</tr>"
    yield "</tbody></table></div></section>"
