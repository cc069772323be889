"""A run as one self-contained HTML page."""

from collections.abc import Iterator
from pathlib import Path

from bkmodes_cli import documents
from bkmodes_cli.arrays import UNSEEN
from bkmodes_cli.documents import Document
from bkmodes_cli.models.sections import Bar, Bars, Section
from bkmodes_cli.runs.model_file import REMEDY
from bkmodes_cli.store.columns import YES
from bkmodes_cli.terminal import amount

from .cluster_map import cluster_map
from .drawing import draw, text
from .run_facts import RunFacts

HERE = Path(__file__).parent
MAP_CLUSTERS, MAP_COLUMNS = 300, 80
LABELLED_CELLS = 2000  # a heat map of up to this many cells has room to spell out its values
MOST_QUESTIONS = 500
POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def _summary(facts: RunFacts) -> Iterator[str]:
    result = facts.result
    ending = "iterations" if result["converged"] else "iterations, not converged"
    figures = {
        "clusters": f"{result['k']:,}",
        "rows": f"{result['n_rows']:,}",
        "columns": f"{result['n_columns']:,}",
        **facts.explanation.scores(),
        ending: f"{result['iterations']:,}",
        f"start; {result['refine']:,} refinement round(s)": text(result["init"]),
        "seconds": f"{result['seconds']['total']:.2f}",
    }
    cards = (f"<div><b>{value}</b>{label}</div>" for label, value in figures.items())
    yield f'<div class="facts">{"".join(cards)}</div>'
    yield from (f'<p class="warning">{text(warning, 600)}</p>' for warning in result["warnings"])


def _nearest(facts: RunFacts, cluster: Document) -> str:
    if not (nearest := cluster["nearest"]):
        return "none"
    center = facts.model.centers[cluster["cluster"]].tolist()
    cells: dict[str, list[str]] = {}  # a set's items go on one line
    for c, code in enumerate(nearest["codes"]):
        item, value = facts.names.columns[c].item, facts.names.value(c, code)
        shown = cells.setdefault(item.source if item else facts.names.name(c), [])
        if item:
            value = item.value if value == YES else f"no {item.value}" * (code != center[c])
        if value:
            shown.append(("<mark>{}</mark>" if code != center[c] else "{}").format(text(value)))
    lines = (f"{text(name)}: {', '.join(values) or 'none'}" for name, values in cells.items())
    title = f"row {nearest['row']:,}, distance {nearest['distance']:,}"
    if (facts.model.ignored != UNSEEN).any():  # the example is the most complete row too
        title = f"row {nearest['row']:,}, {nearest['distance']:,} unlike or missing"
    return f"<details><summary>{title}</summary>{'<br>'.join(lines)}</details>"


def _cluster_row(facts: RunFacts, cluster: Document) -> str:
    traits = "".join(
        f'<span class="trait" title="{text(t.question, 300)}">{text(t.column, 30)} {t.relation} '
        f"<b>{text(t.value, 40)}</b> "
        f"<small>{t.share:.0%} vs {t.overall:.0%}</small></span>"
        for t in facts.traits(cluster)
    )
    width = 100 * cluster["size"] / facts.clusters[0]["size"]
    return (
        f'<tr id="c{cluster["cluster"]:d}"><th>{cluster["cluster"]:d}</th>'
        f'<td class="n">{amount(cluster["size"])} <small>{cluster["share"]:.1%}</small>'
        f'<i style="width:{width:.0f}%"></i></td><td class="n">{cluster["sd"]:.2f}</td>'
        f'<td>{traits or "nothing"}</td><td class="nearest">{_nearest(facts, cluster)}</td></tr>'
    )


def _cluster_table(facts: RunFacts) -> Iterator[str]:
    k, m = facts.model.centers.shape
    limits = f" Only the {len(facts.clusters):,} largest are shown." * (len(facts.clusters) < k)
    n_columns = len(facts.profile["overall"])
    limits += f" Only the first {n_columns:,} columns are described." * (n_columns < m)
    yield (
        "<h2>Clusters</h2><p>Largest first. Each value has its share in the cluster against "
        "its share in all rows. In a nearest row, values unlike the center's are marked."
        f'{limits}</p><input id="filter" type="search" placeholder="Filter by column or value"'
        ' aria-label="Filter the clusters"><div class="scroll"><table id="clusters"><thead>'
        '<tr><th>cluster</th><th class="n">size</th><th class="n">SD</th>'
        "<th>what sets it apart</th><th>nearest real row</th></tr></thead><tbody>"
    )
    yield from (_cluster_row(facts, cluster) for cluster in facts.clusters)
    yield "</tbody></table></div>"


def _questions(facts: RunFacts) -> Iterator[str]:
    if questions := list(facts.names.questions.items())[:MOST_QUESTIONS]:
        yield '<h2>Questions</h2><div class="scroll short"><table id="questions">'
        for name, question in questions:
            yield f"<tr><th>{text(name, 40)}</th><td>{text(question, 300)}</td></tr>"
        yield "</table></div>"


def _heat_map(facts: RunFacts) -> Iterator[str]:
    clusters, overall = facts.clusters[:MAP_CLUSTERS], facts.profile["overall"]
    centers = facts.model.centers

    def excess(cluster: Document, c: int) -> float:
        return cluster["shares"][c] / 100 - overall[c][centers[cluster["cluster"], c]]

    telling = {c: sum(x["share"] * excess(x, c) for x in clusters) for c in range(len(overall))}
    columns = sorted(telling, key=lambda c: -telling[c])[:MAP_COLUMNS]
    labelled = len(clusters) * len(columns) <= LABELLED_CELLS
    yield (
        "<h2>Centers by column</h2><p>The darker a cell, the commoner the center's value is in "
        "its cluster than overall. Point at a cell for its figures. "
        f"{len(clusters):,} clusters, largest first; "
        f"{len(columns):,} columns, most telling first."
        f'</p><div class="scroll"><table id="map" class="{"labelled" * labelled}">'
        "<thead><tr><th></th>"
        f"{''.join(f'<th><span>{text(facts.names.name(c), 24)}</span></th>' for c in columns)}"
        "</tr></thead><tbody>"
    )
    for cluster in clusters:
        number = cluster["cluster"]
        yield f'<tr><th><a href="#c{number:d}">{number:d}</a></th>'
        for c in columns:
            code = centers[number, c]
            value, level = facts.names.value(c, code), min(9, max(0, int(10 * excess(cluster, c))))
            shown = "✓" * (value == YES) if facts.names.columns[c].item else value
            shares = f"{cluster['shares'][c]:d}% vs {overall[c][code]:.0%}"
            title = f"{text(facts.names.name(c), 24)} = {text(value, 40)}: {shares}"
            yield f'<td class="h{level}" title="{title}">{text(shown, 14) * labelled}</td>'
        yield "</tr>"
    yield "</tbody></table></div>"


def _column_ranking(facts: RunFacts) -> Section:
    ranking, n_columns = facts.profile["separation"], facts.result["n_columns"]
    bars = [Bar(facts.names.name(c), tau, note=facts.names.question(c)) for c, tau in ranking]
    note = "The share of each column's variation that the clusters explain "
    note += "(Goodman and Kruskal's tau)."
    note += f" These are the best {len(ranking)} of {n_columns:,}." * (len(ranking) < n_columns)
    return Section("ranking", "Columns that separate the clusters", note, [Bars(bars)])


def _sections(facts: RunFacts) -> Iterator[str]:
    yield from _summary(facts)
    yield from _cluster_table(facts)
    yield from _questions(facts)
    yield from map(
        draw, facts.explanation.cluster_sections(facts.model, facts.profile, facts.names)
    )
    if facts.result["k"] > 1 and "separation" in facts.profile:
        yield draw(_column_ranking(facts))
        yield from cluster_map(facts)
    yield from _heat_map(facts)
    yield from map(draw, facts.explanation.search_sections(facts.run))


def html(facts: RunFacts) -> str:
    title = text(facts.run.resolve().name)
    head = (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{title} · bkmodes</title><style>{(HERE / 'page.css').read_text()}</style>"
        f"<body><h1>{title}</h1>"
    )
    with documents.damage_reported(facts.run, REMEDY):
        body = "".join(_sections(facts))
    return f"{head}{body}<script>{(HERE / 'page.js').read_text()}</script>\n"
