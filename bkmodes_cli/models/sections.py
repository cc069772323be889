"""The parts of a report, as plain data. Models and commands fill them in, and `reports` draws them.

All text is plain, and is escaped where it is drawn.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Entry(NamedTuple):
    """A cell of a table that is more than its text."""

    text: str
    note: str = ""
    shade: float = 0  # from -1 (blue) to 1 (orange)


class Grid(NamedTuple):
    """A table. Each row begins with its own heading, and a row of one cell is a subheading."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Entry]]
    marked: str | None = None  # the heading of a row that stands out
    is_prose: bool = False  # then its cells are aligned left, and not as figures are


class Bar(NamedTuple):
    label: str
    share: float
    overall: float | None = None  # drawn under it, for comparison
    note: str = ""
    interval: tuple[float, float] | None = None  # drawn as a whisker, on the scale of `share`
    figure: str = ""  # printed beside it, in place of the share in percent


class Bars(NamedTuple):
    bars: Sequence[Bar]
    title: str = ""
    note: str = ""


class Panel(NamedTuple):
    """Small bar charts side by side, under a title that folds them away."""

    title: str
    note: str
    charts: Sequence[Bars]
    is_open: bool = True


class Point(NamedTuple):
    name: str
    value: float
    is_marked: bool = False


class Curve(NamedTuple):
    title: str
    points: Sequence[Point]  # evenly spaced


class Tree(NamedTuple):
    """Cluster 0 has all rows at first, and split i takes cluster i + 1 from its parent."""

    parents: Sequence[int]
    sizes: Sequence[float]  # of each cluster, after the last split


class Stage(NamedTuple):
    """One partition of the rows."""

    name: str
    shares: Sequence[float]  # of its groups
    flows: Sequence[tuple[int, int, float]]  # a group of the stage before, one of its own, a share
    is_marked: bool = False


class Flows(NamedTuple):
    """How the rows move from each partition to the next."""

    stages: Sequence[Stage]


Part = Flows | Grid | Bars | Panel | Curve | Tree


class Section(NamedTuple):
    key: str  # its id on the page
    title: str
    note: str  # how to read it
    parts: Sequence[Part]
