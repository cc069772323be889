"""Scoring a partition of some data. Nothing here trusts the fit's own sums."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bkmodes_cli.arrays import Int32s
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.tables.parts import Reading

from .agreement import agreement
from .centers import read_centers
from .model import REMEDY, Model, load_model
from .observed import Observed, observe
from .partition import find_labels, read_labels
from .run import cluster_table, in_units, load_result


def _own_labels(
    path: Path, k: int, data: Observed, reading: Reading, resources: Resources
) -> Int32s:
    numbers, values = read_labels(path, reading, header=True)
    if strange := [v for v in values if not (v.isdecimal() and int(v) < k)]:
        raise InputError(f"{path} has the label {strange[0]!r}, but K is {k}. {REMEDY}")
    if len(numbers) != len(data.codes):
        raise InputError(
            f"{path} has {len(numbers):,} labels, but the data has {len(data.codes):,} rows. "
            "Give the data that was fitted, or add --nearest to score other data."
        )
    clusters = np.array(values, object).astype(np.int32)
    labels = resources.workspace.zeros(numbers.shape, np.int32)
    for block in data.blocks():
        labels[block] = clusters[numbers[block]]
    return labels


def _nearest_labels(model: Model, data: Observed, resources: Resources) -> Int32s:
    ranker, labels = (
        model.ranker(resources),
        resources.workspace.zeros((len(data.codes),), np.int32),
    )
    for block in ranker.blocks(len(labels)):
        labels[block] = ranker.rank(data.codes[block]).labels
    return labels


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
    run: Path,
    paths: Sequence[Path],
    reading: Reading,
    resources: Resources,
    truth: str | None = None,
    nearest: bool = False,
) -> Document:
    model, result = load_model(run), load_result(run)
    centers, columns = read_centers(run, None, reading.scratch).coded(model.columns, reading)
    model = replace(model, centers=centers, columns=columns)
    data = observe(paths, model, truth, reading)
    path = None if nearest else find_labels(run)
    if path:
        labels = _own_labels(path, len(centers), data, reading, resources)
    else:
        labels = _nearest_labels(model, data, resources)
    scores = _costs(model, data, labels)
    if path and scores["cost"] != result["cost"]:
        reading.warn(
            f"The cost is {scores['cost']:,}, but the run recorded {result['cost']:,}. "
            "The data or the run's files are not those of the fit."
        )
    return {
        "n_rows": len(data.codes),
        "n_columns": len(model.columns),
        "k": len(model.centers),
        **(_agreement(data, labels) if truth else {}),
        **scores,
        "warnings": reading.warnings,
    }
