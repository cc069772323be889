"""What K-Modes adds to a report: the tree of its bisection."""

from collections.abc import Iterator
from pathlib import Path

from bkmodes_cli.documents import read_document
from bkmodes_cli.models.explanation import Explanation
from bkmodes_cli.models.sections import Section, Tree

from .tree import TREE

MOST_LEAVES = 500


class KModesExplanation(Explanation):
    def search_sections(self, run: Path) -> Iterator[Section]:
        yield from super().search_sections(run)
        if not (run / TREE).exists():
            return
        tree = read_document(run / TREE, "tree", "Run the fit again.")
        parents, sizes = [], [tree["root"]["size"]]
        for split in tree["splits"][: MOST_LEAVES - 1]:
            parents.append(split["cluster"])
            sizes[split["cluster"]] = split["sizes"][0]
            sizes.append(split["sizes"][1])
        note = (
            "The starting clusters and their sizes, before K-Modes and any refinement. "
            "Splits run from left to right in the order made."
        )
        note += f" The first {MOST_LEAVES} are shown." * (self.result["k"] > MOST_LEAVES)
        yield Section("tree", "Split tree", note, [Tree(parents, sizes)])


EXPLANATION = KModesExplanation
