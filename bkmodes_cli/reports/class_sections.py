"""The parts of the page that only latent classes have."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.models.latent_class.model import LatentClasses
from bkmodes_cli.store.columns import YES

from .charts import Point, line_chart
from .fit_summary import K_HEADINGS, k_rows
from .markup import bar, text
from .run_facts import RunFacts

MOST_CLASSES, OPEN_CLASSES = 300, 6
MOST_COLUMNS, MOST_VALUES = 12, 5


def _card(name: str, question: str, values: Iterable[tuple[str, float, float]]) -> str:
    lines = (
        f'<tr><td title="{text(value)}">{text(value, 20)}</td>'
        f"<td>{bar(own)}{bar(overall, 'overall')}</td>"
        f'<td class="n">{own:.0%} <small>{overall:.0%}</small></td></tr>'
        for value, own, overall in values
    )
    caption = f'<caption title="{text(question, 300)}">{text(name, 32)} <small>{text(question, 36)}'
    return f'<table class="bars">{caption}</small></caption>{"".join(lines)}</table>'


def _column(facts: RunFacts, c: int, own: Floats, overall: Floats) -> str:
    """The values that are commonest in the class or overall, in the column's natural order."""
    column, counted = facts.model.schema.columns[c], np.flatnonzero(overall)
    shown = counted[np.argsort(-np.maximum(own, overall)[counted], kind="stable")[:MOST_VALUES]]
    places = {code: place for place, code in enumerate(column.bin_codes)}
    codes = sorted(shown.tolist(), key=lambda i: (places.get(i, len(places)), column.categories[i]))
    values = ((facts.value(c, code), own[code], overall[code]) for code in codes)
    return _card(facts.name(c), facts.question(c), values)


def _cards(facts: RunFacts, own: Floats, overall: Floats, offsets: Int64s) -> Iterator[str]:
    """The most unusual columns. The items of one set share a card."""
    unusual = np.add.reduceat(np.abs(own - overall), offsets[:-1])
    sets: dict[tuple[str, str], list[tuple[str, float, float]]] = {}
    for c in np.argsort(-unusual, kind="stable")[:MOST_COLUMNS].tolist():
        cells = slice(offsets[c], offsets[c + 1])
        if item := facts.item(c):
            yes = offsets[c] + facts.model.schema.columns[c].categories.index(YES)
            items = sets.setdefault((item.source, facts.question(c)), [])
            items.append((item.value, own[yes], overall[yes]))
        else:
            yield _column(facts, c, own[cells], overall[cells])
    yield from (_card(*title, items) for title, items in sets.items())


def probabilities(facts: RunFacts, model: LatentClasses) -> Iterator[str]:
    by_class, shares = model.probabilities[:-1], model.probabilities[-1]
    overall = by_class @ shares
    offsets = np.cumulative_sum(model.schema.n_categories, include_initial=True)
    limit = f" The first {MOST_CLASSES} classes are shown." * (len(shares) > MOST_CLASSES)
    yield (
        "<h2>Probabilities by class</h2><p>A blue bar is a value's probability in the class, and "
        f"the grey one under it is its share overall. Each class shows up to {MOST_COLUMNS} "
        f"columns, those in which it is most unusual first. probabilities.csv has all.{limit}</p>"
        '<div class="scroll" id="classes">'
    )
    for k, share in enumerate(shares[:MOST_CLASSES].tolist()):
        yield "<details open>" if k < OPEN_CLASSES else "<details>"
        yield f'<summary><b>Class {k}</b>, {share:.1%} of the rows</summary><div class="cards">'
        yield from _cards(facts, by_class[:, k], overall, offsets)
        yield "</div></details>"
    yield "</div>"


def certainty(result: Document) -> Iterator[str]:
    yield (
        "<h2>How sure the labels are</h2><p>Rows by the probability of their own class. "
        'Low ones lie between classes.</p><table class="bars wide" id="certainty">'
    )
    bands = list(itertools.pairwise([*result["certainty"], {"from": 1}]))
    for band, following in reversed(bands):
        share = band["size"] / result["total_weight"]
        yield (
            f"<tr><td>{band['from']:.0%} to {following['from']:.0%}</td><td>{bar(share)}</td>"
            f'<td class="n">{share:.1%}</td></tr>'
        )
    yield "</table>"


def scores_by_k(result: Document) -> Iterator[str]:
    if "k_scores" not in result:
        return
    measure = "icl" if result["k_choice"]["criterion"] == "icl" else "bic"
    yield f"<h2>Scores by K</h2><p>{text(result['k_choice']['reason'], 600)} "
    yield f"The curve is {measure.upper()}; lower is better.</p>"
    points = [
        Point(
            f"K = {score['k']:d}", score[measure], "round" if score["k"] == result["k"] else "pass"
        )
        for score in result["k_scores"]
    ]
    yield line_chart(points, f"{measure.upper()} by K")
    headings = "".join(f"<th>{heading}</th>" for heading in K_HEADINGS)
    yield f'<table id="scores"><tr>{headings}</tr>'
    for row in k_rows(result):
        cells = "".join(f"<td>{text(cell)}</td>" for cell in row)
        yield f'<tr class="{"chosen" * (row[0] == str(result["k"]))}">{cells}</tr>'
    yield "</table>"
