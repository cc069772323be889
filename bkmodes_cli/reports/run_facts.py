"""A run's files, read for a report."""

import csv
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.models.explanation import explain
from bkmodes_cli.models.naming import Names
from bkmodes_cli.runs.files import CLUSTERS, PROFILE, load_result
from bkmodes_cli.runs.model_file import REMEDY, load_model
from bkmodes_cli.store.columns import YES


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
        self.names, self.explanation = Names(self.model.schema), explain(self.result)
        self.clusters: list[Document] = self.profile["clusters"]
        with documents.damage_reported(run / CLUSTERS, REMEDY), (run / CLUSTERS).open() as file:
            rows = list(csv.DictReader(file))
            for cluster in self.clusters:
                row = rows[cluster["cluster"]]
                cluster |= {"size": float(row["size"]), "sd": float(row["sd"])}
                cluster["share"] = cluster["size"] / self.result["total_weight"]

    def _trait(self, c: int, code: int, share: float, overall: float) -> Trait:
        names = self.names
        name, relation, value = names.name(c), "=", names.value(c, code)
        if item := names.columns[c].item:
            name, relation, value = item.source, "has" if value == YES else "lacks", item.value
        return Trait(name, relation, value, share, overall, names.question(c))

    def traits(self, cluster: Document) -> list[Trait]:
        """List a cluster's traits. What a set lacks comes last, since that is nearly everything."""
        traits = [self._trait(*trait) for trait in cluster["traits"]]
        return sorted(traits, key=lambda trait: trait.relation == "lacks")
