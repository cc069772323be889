"""A run's files, read for a report."""

import csv
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.runs.files import CLUSTERS, PROFILE, load_result
from bkmodes_cli.runs.model_file import REMEDY, load_model
from bkmodes_cli.store.columns import YES, Item


class Trait(NamedTuple):
    column: str
    relation: str  # `=`; or for a set, `has` or `lacks`
    value: str
    share: float
    overall: float
    question: str


class RunFacts:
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

    def item(self, column: int) -> Item | None:
        return self.model.schema.columns[column].item

    def name(self, column: int) -> str:
        name, has_header = (
            self.model.schema.columns[column].name,
            self.model.schema.reading["header"],
        )
        return name if has_header or self.item(column) else f"column {name}"

    @property
    def questions(self) -> dict[str, str]:
        """Of the clustered columns that have one, and of those that were split, by name."""
        known = self.model.schema.reading.get("questions", {})
        names = (c.item.source if c.item else c.name for c in self.model.schema.columns)
        return {name: known[name] for name in names if name in known}

    def question(self, column: int) -> str:
        item, schema = self.item(column), self.model.schema
        name = item.source if item else schema.columns[column].name
        return schema.reading.get("questions", {}).get(name, "")

    def _trait(self, column: int, code: int, share: float, overall: float) -> Trait:
        name, value = self.name(column), self.value(column, code)
        if item := self.item(column):
            return Trait(
                item.source,
                "has" if value == YES else "lacks",
                item.value,
                share,
                overall,
                self.question(column),
            )
        return Trait(name, "=", value, share, overall, self.question(column))

    def traits(self, cluster: Document) -> list[Trait]:
        """What a set has comes before what it lacks, which is nearly everything."""
        traits = [self._trait(*trait) for trait in cluster["traits"]]
        return sorted(traits, key=lambda trait: trait.relation == "lacks")
