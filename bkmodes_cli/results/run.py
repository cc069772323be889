"""A run directory. docs/formats.md describes its files."""

from pathlib import Path

from bkmodes_cli import documents
from bkmodes_cli.arrays import Int64s
from bkmodes_cli.clustering.tree import SplitTree
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.tables.store import SKIPPED

from .centers import CENTERS
from .labels import FORMATS, labels_name
from .model import MODEL, REMEDY

RESULT, CLUSTERS, TREE, REPORT = "result.json", "clusters.csv", "tree.json", "report.html"
PROFILE = "profile.json"
FILES = (
    RESULT,
    CLUSTERS,
    TREE,
    REPORT,
    PROFILE,
    CENTERS,
    MODEL,
    SKIPPED,
    *map(labels_name, FORMATS),
)
NEEDED: tuple[str, ...] = (
    "n_rows",
    "n_columns",
    "k",
    "init",
    "cost",
    "sd",
    "iterations",
    "history",
    "seconds",
)
NEEDED += (
    "converged",
    "total_weight",
    "warnings",
    "notes",
    "request",
    "refine_rounds",
    "start_costs",
)


def objection(directory: Path) -> str | None:
    return documents.objection(directory, RESULT, "run", FILES)


def load_result(run: Path) -> Document:
    if not (run / RESULT).exists():
        raise InputError(f"{run} is not a run: it has no {RESULT}. Give what `fit` wrote.")
    result = documents.read_document(run / RESULT, "run", REMEDY)
    with documents.damage_reported(run / RESULT, REMEDY):
        for field in NEEDED:
            result[field]
    return result


def in_units(fixed_point: int, decimals: int) -> int | float:
    """A weighted sum as the user counts it."""
    return fixed_point / 10**decimals if decimals else fixed_point


def cluster_table(sizes: Int64s, costs: Int64s, decimals: int) -> list[Document]:
    return [
        {
            "cluster": cluster,
            "size": in_units(size, decimals),
            "cost": in_units(cost, decimals),
            "sd": cost / size if size else 0.0,
        }
        for cluster, (size, cost) in enumerate(zip(sizes.tolist(), costs.tolist(), strict=True))
    ]


def write_clusters(path: Path, clusters: list[Document]) -> None:
    lines = (",".join(map(str, cluster.values())) + "\n" for cluster in clusters)
    path.write_text("cluster,size,cost,sd\n" + "".join(lines))


def write_tree(path: Path, tree: SplitTree, select: str, decimals: int) -> None:
    sizes, costs = ([in_units(n, decimals) for n in a.tolist()] for a in (tree.sizes, tree.costs))
    splits = [
        {
            "cluster": parent,
            "new_cluster": i + 1,
            "sizes": sizes[2 * i + 1 : 2 * i + 3],
            "costs": costs[2 * i + 1 : 2 * i + 3],
        }
        for i, parent in enumerate(tree.parents.tolist())
    ]
    root = {"size": sizes[0], "cost": costs[0]}
    document = {**documents.stamp("tree"), "select": select, "root": root, "splits": splits}
    documents.write_document(path, document)
