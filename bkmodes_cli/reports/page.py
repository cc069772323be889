"""A run as one self-contained HTML page."""

import csv
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.models.kmodes.tree import TREE
from bkmodes_cli.runs.files import CLUSTERS, PROFILE, load_result
from bkmodes_cli.runs.model_file import REMEDY, load_model

from .charts import cost_chart, tree_chart

HERE = Path(__file__).parent
MAP_CLUSTERS, MAP_COLUMNS = 300, 80
LABELLED_CELLS = 2000  # a heat map of up to this many cells has room to spell out its values
TREE_LEAVES = 500
POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


class Trait(NamedTuple):
    column: str
    value: str
    share: float
    overall: float


def _text(value: str, most: int = 60) -> str:
    printable = "".join(c if c.isprintable() else " " for c in value[: most + 1])
    return escape(printable if len(printable) <= most else printable[: most - 1] + "…")


class Report:
    def __init__(self, run: Path) -> None:
        self.run, self.result, self.model = run, load_result(run), load_model(run)
        self.profile = documents.read_document(run / PROFILE, "profile", REMEDY)
        self.clusters: list[Document] = self.profile["clusters"]
        with documents.damage_reported(run / CLUSTERS, REMEDY), (run / CLUSTERS).open() as file:
            rows = list(csv.DictReader(file))
            for cluster in self.clusters:
                row = rows[cluster["cluster"]]
                cluster |= {"size": float(row["size"]), "sd": float(row["sd"])}
                cluster["share"] = cluster["size"] / self.result["total_weight"]

    def value(self, column: int, code: int) -> str:
        return self.model.schema.columns[column].categories[code] or "(missing)"

    def name(self, column: int) -> str:
        name = self.model.schema.columns[column].name
        return name if self.model.schema.reading["header"] else f"column {name}"

    def traits(self, cluster: Document) -> list[Trait]:
        return [
            Trait(self.name(c), self.value(c, code), *rest) for c, code, *rest in cluster["traits"]
        ]

    def _summary(self) -> Iterator[str]:
        result = self.result
        ending = "iterations" if result["converged"] else "iterations, not converged"
        facts = {
            "clusters": f"{result['k']:,}",
            "rows": f"{result['n_rows']:,}",
            "columns": f"{result['n_columns']:,}",
            "SD: mismatches a row": f"{result['sd']:.4f}",
            ending: f"{result['iterations']:,}",
            f"start; {result['refine']:,} refinement round(s)": _text(result["init"]),
            "seconds": f"{result['seconds']['total']:.2f}",
        }
        cards = (f"<div><b>{value}</b>{label}</div>" for label, value in facts.items())
        yield f'<div class="facts">{"".join(cards)}</div>'
        yield from (f'<p class="warning">{_text(text, 600)}</p>' for text in result["warnings"])

    def _nearest(self, cluster: Document) -> str:
        if not (nearest := cluster["nearest"]):
            return "none"
        center = self.model.centers[cluster["cluster"]].tolist()
        lines = (
            ("<mark>{}</mark>" if code != center[c] else "{}").format(
                f"{_text(self.name(c))}: {_text(self.value(c, code))}"
            )
            for c, code in enumerate(nearest["codes"])
        )
        title = f"row {nearest['row']:,}, distance {nearest['distance']:,}"
        return f"<details><summary>{title}</summary>{'<br>'.join(lines)}</details>"

    def _cluster_row(self, cluster: Document) -> str:
        traits = "".join(
            f'<span class="trait">{_text(t.column, 30)} = <b>{_text(t.value, 40)}</b> '
            f"<small>{t.share:.0%} vs {t.overall:.0%}</small></span>"
            for t in self.traits(cluster)
        )
        width = 100 * cluster["size"] / self.clusters[0]["size"]
        return (
            f'<tr id="c{cluster["cluster"]:d}"><th>{cluster["cluster"]:d}</th>'
            f'<td class="n">{cluster["size"]:,.0f} <small>{cluster["share"]:.1%}</small>'
            f'<i style="width:{width:.0f}%"></i></td><td class="n">{cluster["sd"]:.2f}</td>'
            f'<td>{traits or "nothing"}</td><td class="nearest">{self._nearest(cluster)}</td></tr>'
        )

    def _cluster_table(self) -> Iterator[str]:
        k, m = self.model.centers.shape
        limits = f" Only the {len(self.clusters):,} largest are shown." * (len(self.clusters) < k)
        n_columns = len(self.profile["overall"])
        limits += f" Only the first {n_columns:,} columns are described." * (n_columns < m)
        yield (
            "<h2>Clusters</h2><p>Largest first. Each value has its share in the cluster against "
            "its share in all rows. In a nearest row, values unlike the center's are marked."
            f'{limits}</p><input id="filter" type="search" placeholder="Filter by column or value"'
            ' aria-label="Filter the clusters"><div class="scroll"><table id="clusters"><thead>'
            '<tr><th>cluster</th><th class="n">size</th><th class="n">SD</th>'
            "<th>what sets it apart</th><th>nearest real row</th></tr></thead><tbody>"
        )
        yield from map(self._cluster_row, self.clusters)
        yield "</tbody></table></div>"

    def _heat_map(self) -> Iterator[str]:
        clusters, overall, centers = (
            self.clusters[:MAP_CLUSTERS],
            self.profile["overall"],
            self.model.centers,
        )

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
            f"{''.join(f'<th><span>{_text(self.name(c), 24)}</span></th>' for c in columns)}"
            "</tr></thead><tbody>"
        )
        for cluster in clusters:
            number = cluster["cluster"]
            yield f'<tr><th><a href="#c{number:d}">{number:d}</a></th>'
            for c in columns:
                code = centers[number, c]
                value, level = self.value(c, code), min(9, max(0, int(10 * excess(cluster, c))))
                shares = f"{cluster['shares'][c]:d}% vs {overall[c][code]:.0%}"
                title = f"{_text(self.name(c), 24)} = {_text(value, 40)}: {shares}"
                yield f'<td class="h{level}" title="{title}">{_text(value, 14) * labelled}</td>'
            yield "</tr>"
        yield "</tbody></table></div>"

    def _tree(self) -> Iterator[str]:
        if (self.run / TREE).exists():
            tree = documents.read_document(self.run / TREE, "tree", REMEDY)
            limit = f" The first {TREE_LEAVES} are shown." * (self.result["k"] > TREE_LEAVES)
            yield (
                "<h2>Split tree</h2><p>The starting clusters and their sizes, before K-Modes and "
                f"any refinement. Splits run from left to right in the order made.{limit}</p>"
                f'<div class="scroll">{tree_chart(tree, TREE_LEAVES)}</div>'
            )

    def html(self) -> str:
        title = _text(self.run.resolve().name)
        head = (
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
            f"<title>{title} · bkmodes</title><style>{(HERE / 'page.css').read_text()}</style>"
            f"<body><h1>{title}</h1>"
        )
        with documents.damage_reported(self.run, REMEDY):
            costs = f"<h2>Cost by iteration</h2>{cost_chart(self.result)}"
            body = [
                *self._summary(),
                *self._cluster_table(),
                *self._heat_map(),
                costs,
                *self._tree(),
            ]
        return "".join([head, *body, f"<script>{(HERE / 'page.js').read_text()}</script>\n"])
