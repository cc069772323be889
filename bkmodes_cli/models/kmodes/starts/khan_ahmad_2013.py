"""After Khan and Ahmad 2013: cluster by each attribute, and group rows that stay together."""

import math

import numpy as np

from bkmodes_cli.arrays import Codes, Int32s, Int64s
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.ranking import distance_matrix

from .context import Context
from .pooling import cluster

BLOCK_ROWS = 4096


def _dependence(sample: Codes, a: int, b: int) -> int:
    """How far two columns' joint counts are from independence, times the number of rows."""
    width = int(sample[:, b].max()) + 1
    joint = np.bincount(sample[:, a].astype(np.int64) * width + sample[:, b], minlength=256 * width)
    joint = joint.reshape(-1, width)
    return int(np.abs(len(sample) * joint - np.outer(joint.sum(axis=1), joint.sum(axis=0))).sum())


def _attributes(context: Context, sample: Codes) -> list[int]:
    sizes = [np.count_nonzero(np.bincount(column)) for column in sample.T]
    varying = [c for c, size in enumerate(sizes) if size > 1] or [0]
    if context.options["attributes"] == "prominent":
        varying = [c for c in varying if sizes[c] <= context.k] or varying
    if len(varying) > (most := context.options["columns"]):
        context.note(f"khan-ahmad-2013 uses the first {most} of {len(varying)} attributes.")
        varying = varying[:most]
    if context.options["attributes"] == "significant":
        scores = {a: sum(_dependence(sample, a, b) for b in varying if b != a) for a in varying}
        varying = sorted(sorted(varying, key=lambda c: -scores[c])[: (len(varying) + 1) // 2])
    return varying


def _modes(rows: Rows, sample: Codes, groups: Int64s) -> Codes:
    """Of the groups that have rows, in order."""
    groups = np.unique(groups, return_inverse=True)[1]
    cells = groups[:, None] * rows.n_cells + sample + rows.offsets[:-1]
    tables = np.bincount(cells.ravel(), minlength=(groups.max() + 1) * rows.n_cells)
    return rows.summarise(tables.reshape(-1, rows.n_cells)).modes


def _nearest(rows: Rows, codes: Codes, centers: Codes) -> Int64s:
    blocks = np.split(codes, range(BLOCK_ROWS, len(codes), BLOCK_ROWS))
    return np.concatenate(
        [distance_matrix(rows, block, centers).argmin(axis=1) for block in blocks]
    )


def _single_linkage(distances: Int32s, k: int) -> Int64s:
    """Groups are named by their first rank. Of equally close pairs the earliest merges."""
    groups, n_groups = np.arange(len(distances)), len(distances)
    for pair in np.argsort(distances, axis=None, kind="stable").tolist():
        if n_groups <= k:
            break
        a, b = sorted(groups[list(divmod(pair, len(distances)))])
        if a != b:
            groups[groups == b] = a
            n_groups -= 1
    return groups


def choose(context: Context) -> Codes:
    sample = context.sample()
    rows, attributes, labels = context.rows.like(sample), _attributes(context, sample), []
    for i, c in enumerate(attributes):
        context.progress.advance("Clustering by attribute", i, len(attributes))
        centers = cluster(rows, _modes(rows, sample, sample[:, c].astype(np.int64))).centers
        labels.append(_nearest(rows, sample, centers))
    strings = np.array(labels, np.uint8).T.copy()
    keys = strings.view(f"V{len(attributes)}").ravel()
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    n_common = max(context.k, math.isqrt(len(sample)))
    common = strings[firsts[np.lexsort((firsts, -counts))[:n_common]]]
    space = Rows(common, strings.max(axis=0).astype(np.int64) + 1, rows.resources)
    groups = np.arange(len(common))
    if len(common) > context.k:
        groups = _single_linkage(distance_matrix(space, common, common), context.k)
    return context.completed(_modes(rows, sample, groups[_nearest(space, strings, common)]))
