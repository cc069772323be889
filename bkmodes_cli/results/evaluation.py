"""Scoring a partition of some data. Nothing here trusts the fit's own sums."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Int32s, Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.kernels.records import Counts
from bkmodes_cli.rows import layout
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.tables.parts import Reading

from .agreement import agreement
from .centers import read_centers
from .model import REMEDY, Model, load_model
from .observed import Observed, observe
from .partition import find_labels, read_labels
from .run import cluster_table, in_units, load_result
from .silhouette import mean_silhouette


class Request(NamedTuple):
    truth: str | None = None
    labels: Path | None = None  # another tool's partition
    nearest: bool = False
    silhouette: bool = True


def _file_labels(
    path: Path, k: int | None, data: Observed, reading: Reading, resources: Resources
) -> tuple[Int32s, list[str]]:
    """Each row's cluster, and the clusters' names. With k, the file must be a run's own."""
    numbers, names = read_labels(path, reading, header=True if k else None)
    if not k and abs(len(numbers) - len(data.codes)) == 1:  # the count settles the header
        numbers, names = read_labels(path, reading, header=len(numbers) > len(data.codes))
    if len(numbers) != len(data.codes):
        remedy = "the data that was fitted, or add --nearest" if k else "one label for each row"
        raise InputError(
            f"{path} has {len(numbers):,} labels, but the data has {len(data.codes):,} rows. "
            f"Give {remedy}."
        )
    order = [str(i) for i in range(k)] if k else sorted(names, key=lambda name: (len(name), name))
    places = {name: i for i, name in enumerate(order)}
    if strange := [name for name in names if name not in places]:
        raise InputError(f"{path} has the label {strange[0]!r}, but K is {k}. {REMEDY}")
    clusters = np.array([places[name] for name in names], np.int32)
    labels = resources.workspace.zeros(numbers.shape, np.int32)
    for block in data.blocks():
        labels[block] = clusters[numbers[block]]
    return labels, order


def _nearest(model: Model, data: Observed, resources: Resources) -> tuple[Int32s, float]:
    """Each row's nearest center, and the share of rows that have two."""
    ranker, tied, total = model.ranker(resources), 0, 0
    labels = resources.workspace.zeros((len(data.codes),), np.int32)
    for block in data.blocks():
        ranking, weights = ranker.rank(data.codes[block], second=True), data.weights_of(block)
        labels[block] = ranking.labels
        tied += int(weights[ranking.distances == ranking.second_distances].sum())
        total += int(weights.sum())
    return labels, tied / total


def _count_tables(
    model: Model, data: Observed, labels: Int32s, k: int, resources: Resources
) -> list[Int64s]:
    """Each column's clusters × categories. Values that the model lacks share one more category."""
    fields, sources = (
        layout.make_fields(model.n_categories + 1),
        np.arange(len(model.columns), dtype=np.int32),
    )
    tables = np.zeros((k, fields.offsets[-1]), np.int64)
    counts = Counts(tables.reshape(1, -1), atomic=1)
    for block in data.blocks():
        packed, _ = layout.pack(
            data.codes[block], fields, sources, resources, None, data.weights[block]
        )
        resources.pool.run("tally_all", layout.n_tasks(packed), packed, labels[block], counts)
    return np.split(tables, fields.offsets[1:-1], axis=1)


def _costs(model: Model, data: Observed, labels: Int32s) -> Document:
    sizes, costs = np.zeros((2, len(model.centers)), np.int64)
    column_weights = np.array(model.column_weights, np.int32)
    for block in data.blocks():
        mismatches = data.codes[block] != model.centers[labels[block]]
        distances = np.einsum("ij,j->i", mismatches, column_weights)
        np.add.at(sizes, labels[block], data.weights_of(block))
        np.add.at(costs, labels[block], data.weights_of(block) * distances)
    cost = int(costs.sum())
    return {
        "cost": in_units(cost, data.decimals),
        "sd": cost / int(sizes.sum()),
        "clusters": cluster_table(sizes, costs, data.decimals),
    }


def _agreement(data: Observed, labels: Int32s) -> Document:
    joint: Counter[tuple[int, int]] = Counter()
    for block in data.blocks():
        keys = labels[block].astype(np.int64) << 32 | data.truth[block]
        pairs, inverse = np.unique(keys, return_inverse=True)
        counts = np.zeros(len(pairs), np.int64)
        np.add.at(counts, inverse, data.weights_of(block))
        for pair, n in zip(pairs.tolist(), counts.tolist(), strict=True):
            joint[divmod(pair, 1 << 32)] += n
    return agreement(joint, 10**data.decimals)


def evaluate(
    run: Path, paths: Sequence[Path], reading: Reading, resources: Resources, asked: Request
) -> Document:
    model, result = load_model(run), load_result(run)
    centers, columns = read_centers(run, None, reading.scratch).coded(model.columns, reading)
    model = replace(model, centers=centers, columns=columns)
    data, k = observe(paths, model, asked.truth, reading), len(centers)
    own = None if asked.nearest or asked.labels else find_labels(run)
    (labels, tied), names = _nearest(model, data, resources), None
    if path := asked.labels or own:
        labels, names = _file_labels(path, None if asked.labels else k, data, reading, resources)
        k = len(names)
    tables = _count_tables(model, data, labels, k, resources)
    if asked.labels:  # such a partition has no centers but its modes
        modes = np.array([table[:, :-1].argmax(axis=1) for table in tables], np.uint8).T
        model = replace(model, centers=modes)
        _, tied = _nearest(model, data, resources)
    scores = _costs(model, data, labels)
    for cluster, name in zip(
        scores["clusters"], names if asked.labels and names else (), strict=False
    ):
        cluster["label"] = name
    if own and scores["cost"] != result["cost"]:
        reading.warn(
            f"The cost is {scores['cost']:,}, but the run recorded {result['cost']:,}. "
            "The data or the run's files are not those of the fit."
        )
    silhouette = None
    if asked.silhouette:
        silhouette = mean_silhouette(data, labels, tables, model.column_weights, resources.pool)
    return {
        "n_rows": len(data.codes),
        "n_columns": len(model.columns),
        "k": k,
        **(_agreement(data, labels) if asked.truth else {}),
        "silhouette": silhouette,
        "tied": tied,
        **scores,
        "warnings": reading.warnings,
    }
