"""Drawing the parts in `models.sections` as HTML and inline SVG."""

import itertools
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from bkmodes_cli.models.sections import Bar, Bars, Curve, Entry, Flows, Grid, Panel, Section, Tree

from .flows import draw_flows

LEAF_HEIGHT = 15
GOLDEN_ANGLE = 137.508
LONGEST = 400  # characters of a user's text, which the page wraps


def text(value: str, most: int = 60) -> str:
    """Shorten a user's text, and make it safe for the page."""
    printable = "".join(c if c.isprintable() else " " for c in value[: most + 1])
    return escape(printable if len(printable) <= most else printable[: most - 1] + "…")


def colour(place: int) -> str:
    """Return the colour of the group at this place on the page. Neighbours get distant hues."""
    return f"hsl({(210 + place * GOLDEN_ANGLE) % 360:.0f} 65% 42%)"


def bar(share: float, kind: str = "") -> str:
    return f'<i class="{kind}" style="width:{100 * share:.1f}%"></i>'


def _cell(entry: str | Entry) -> str:
    if isinstance(entry, str):
        return f"<td>{text(entry, LONGEST)}</td>"
    shade = f"hsl({20 if entry.shade > 0 else 210} 80% 55% / {0.6 * min(1, abs(entry.shade)):.2f})"
    style = f' style="background:{shade}"' if entry.shade else ""
    return f"<td{style}>{text(entry.text, LONGEST)} <small>{text(entry.note, LONGEST)}</small></td>"


def _grid(grid: Grid) -> Iterator[str]:
    classes = "grid prose" if grid.is_prose else "grid"
    yield f'<div class="scroll"><table class="{classes}"><thead><tr>'
    yield from (f"<th>{text(heading, 100)}</th>" for heading in grid.headings)
    yield "</tr></thead><tbody>"
    for row in grid.rows:
        kind = "marked" if row[0] == grid.marked else ""
        cells = "".join(map(_cell, row))
        if len(row) == 1:
            kind = "subheading"
            cells = cells.replace("<td", f'<td colspan="{len(grid.headings)}"', 1)
        yield f'<tr class="{kind}">{cells}</tr>'
    yield "</tbody></table></div>"


def _bar_row(row: Bar) -> str:
    drawn, figure = bar(row.share), f"{row.share:.1%}"
    if row.overall is not None:
        drawn += bar(row.overall, "overall")
        figure = f"{row.share:.0%} <small>{row.overall:.0%}</small>"
    if row.interval:
        low, high = row.interval
        drawn += f'<i class="whisker" style="margin-left:{low:.1%};width:{high - low:.1%}"></i>'
        figure += f" <small>{low:.1%} to {high:.1%}</small>"
    label = f"{text(row.label, LONGEST)} <small>{text(row.note, LONGEST)}</small>"
    return (
        f'<tr><td>{label}</td><td>{drawn}</td><td class="n">{text(row.figure) or figure}</td></tr>'
    )


def _bar_table(chart: Bars) -> Iterator[str]:
    yield '<table class="bars">'
    if chart.title:
        yield f"<caption>{text(chart.title, LONGEST)} "
        yield f"<small>{text(chart.note, LONGEST)}</small></caption>"
    yield from map(_bar_row, chart.bars)
    yield "</table>"


def _bars(chart: Bars) -> Iterator[str]:
    yield f'<div class="scroll short">{"".join(_bar_table(chart))}</div>'


def _panel(panel: Panel) -> Iterator[str]:
    state = " open" if panel.is_open else ""
    yield f'<details class="panel"{state}><summary><b>{text(panel.title)}</b>, '
    yield f'{text(panel.note)}</summary><div class="cards">'
    yield from itertools.chain.from_iterable(map(_bar_table, panel.charts))
    yield "</div></details>"


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def _curve(curve: Curve) -> Iterator[str]:
    names, values, marks = zip(*curve.points, strict=True)
    low, high = min(values), max(values)
    xs = [110 + 620 * i / max(1, len(values) - 1) for i in range(len(values))]
    ys = [170 - 150 * (value - low) / (high - low or 1) for value in values]
    yield f'<svg viewBox="0 0 750 205" width="750" role="img" aria-label="{text(curve.title)}">'
    for value, level in {high: 20, low: 170}.items():
        yield f'<path class="level" d="M105 {level}H735"/>'
        yield f'<text x="98" y="{level + 4}" text-anchor="end">{_shown(value)}</text>'
    line = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    yield f'<polyline points="{line}"/>'
    for x, y, name, value, is_marked in zip(xs, ys, names, values, marks, strict=True):
        classes = "dot marked" if is_marked else "dot"
        yield f'<circle class="{classes}" cx="{x:.1f}" cy="{y:.1f}" r="3.5">'
        yield f"<title>{text(name)}: {_shown(value)}</title></circle>"
    yield f'<text x="105" y="195">{text(names[0])}</text>'
    if len(names) > 1:
        yield f'<text x="735" y="195" text-anchor="end">{text(names[-1])}</text>'
    yield "</svg>"


def _tree(tree: Tree) -> Iterator[str]:
    """Draw each cluster as a line that begins, from left to right, where it was split off."""
    order = [0]
    for child, parent in enumerate(tree.parents, 1):
        order.insert(order.index(parent) + 1, child)
    y = {cluster: 12 + LEAF_HEIGHT * place for place, cluster in enumerate(order)}
    yield f'<div class="scroll"><svg viewBox="0 0 750 {LEAF_HEIGHT * len(order) + 10}" width="750" '
    yield 'role="img" aria-label="Split tree"><path class="branch" d="M8 12H570'
    for child, parent in enumerate(tree.parents, 1):
        yield f"M{8 + 560 * child / len(order):.1f} {y[parent]}V{y[child]}H570"
    yield '"/>'
    for cluster in order:
        yield f'<text x="578" y="{y[cluster] + 4}"><tspan font-weight="600">{cluster}</tspan>'
        yield f" · {tree.sizes[cluster]:,}</text>"
    yield "</svg></div>"


DRAW: dict[type, Callable[[Any], Iterator[str]]] = {
    Grid: _grid, Bars: _bars, Panel: _panel, Curve: _curve, Tree: _tree, Flows: draw_flows,
}  # fmt: skip


def draw(section: Section) -> str:
    parts = "".join(piece for part in section.parts for piece in DRAW[type(part)](part))
    heading = f"<h2>{text(section.title)}</h2><p>{text(section.note, 2000)}</p>"
    return f'<section id="{section.key}">{heading}{parts}</section>'
