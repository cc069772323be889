"""A run's files, read for a report."""

import csv
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.runs.files import CLUSTERS, PROFILE, load_result
from bkmodes_cli.runs.model_file import REMEDY, load_model


class Trait(NamedTuple):
    column: str
    value: str
    share: float
    overall: float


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

    def name(self, column: int) -> str:
        name = self.model.schema.columns[column].name
        return name if self.model.schema.reading["header"] else f"column {name}"

    def traits(self, cluster: Document) -> list[Trait]:
        return [
            Trait(self.name(c), self.value(c, code), *rest) for c, code, *rest in cluster["traits"]
        ]
