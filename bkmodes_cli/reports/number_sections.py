"""The part of the page that only numeric columns have."""

from collections.abc import Iterator

from .markup import text
from .run_facts import RunFacts

MOST_CLUSTERS, MOST_COLUMNS = 300, 40
DARKEST_AT = 2  # overall standard deviations from the overall mean


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _cell(own: list[float] | None, overall: list[float] | None) -> str:
    if own is None or overall is None:
        return '<td class="n">no number</td>'
    (mean, spread), (overall_mean, overall_spread) = own, overall
    away = (mean - overall_mean) / (overall_spread or 1)
    colour = f"hsl({20 if away > 0 else 210} 80% 55% / {0.6 * min(1, abs(away) / DARKEST_AT):.2f})"
    return (
        f'<td class="n" style="background:{colour}">{_number(mean)} '
        f"<small>± {_number(spread)}</small></td>"
    )


def means(facts: RunFacts) -> Iterator[str]:
    names = facts.result.get("numeric_columns", [])[:MOST_COLUMNS]
    if not names:
        return
    *by_cluster, overall = (row[:MOST_COLUMNS] for row in facts.profile["numbers"])
    yield (
        "<h2>Numbers by cluster</h2><p>Each mean, ± its standard deviation. Orange is above the "
        "mean of all rows, and blue below. Elsewhere on this page these columns appear as bins.</p>"
        '<div class="scroll"><table id="numbers"><thead><tr><th>cluster</th>'
    )
    yield from (f'<th class="n">{text(name, 24)}</th>' for name in names)
    yield f"</tr></thead><tbody><tr><th>all rows</th>{''.join(map(_cell, overall, overall))}</tr>"
    for cluster in facts.clusters[:MOST_CLUSTERS]:
        cells = "".join(map(_cell, by_cluster[number := cluster["cluster"]], overall))
        yield f'<tr><th><a href="#c{number:d}">{number:d}</a></th>{cells}</tr>'
    yield "</tbody></table></div>"
