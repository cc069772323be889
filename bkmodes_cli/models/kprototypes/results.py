"""Before and after the search: from a table to its rows, and from prototypes to a `Fit`."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import CodedRows, Codes, Floats, in_units, total
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.models.descents import Descent, column_warnings, descent_fields, unconverged
from bkmodes_cli.models.interface import ClusterCounts, Fit, FitContext, Labels, Model
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.packing import pack
from bkmodes_cli.models.search import StartsDone
from bkmodes_cli.models.table import Table
from bkmodes_cli.rows.assignment import CountTables
from bkmodes_cli.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.rows.packed import Rows, too_few_rows

from .space import Moments, Space, moments


class Prepared(NamedTuple):
    data: MixedRows
    space: Space
    added: Floats  # to each packed row's distances, for values that no center may hold
    overall: Moments


def packed_numbers(table: Table, rows: Rows) -> Floats:
    numbers = rows.resources.workspace.zeros((rows.packed.n_rows, len(table.numbers)), np.float64)
    for block in rows.blocks() if table.numbers else ():
        places = rows.input_places(block)
        numbers[block] = np.column_stack([column[places] for column in table.numbers])
    return numbers


def prepare(table: Table, options: FitOptions, context: FitContext) -> Prepared:
    (rows, expansion), zeros = pack(table, options, context), table.resources.workspace.zeros
    if options.k > rows.n_rows:
        raise too_few_rows(options.k, rows.n_rows)
    is_numeric = np.array([column.is_numeric for column in table.columns])
    n_rows, numbers = rows.packed.n_rows, packed_numbers(table, rows)
    overall = moments(numbers, rows)
    spreads = (
        np.where(overall.spreads[0] > 0, overall.spreads[0], 1) if options.scale == "sd" else 1
    )
    scales = spreads / np.sqrt(np.array(table.schema.column_weights)[is_numeric])
    space = Space(expansion, np.nan_to_num(overall.means[0]), scales, options.gamma or 0.0)
    width = space.comparable(rows.unpacked(slice(0)))[0].shape[1]
    codes, added = zeros((n_rows, width), np.uint8), zeros((n_rows,), np.float64)
    for block in rows.blocks():
        codes[block], added[block] = space.comparable(rows.unpacked(block))
        numbers[block] = space.scaled(numbers[block])
    data = MixedRows(rows, space.compared, codes, numbers, space.gamma)
    return Prepared(data, space, added, overall)


def as_prototypes(given: CodedRows, prepared: Prepared) -> Prototypes:
    space = prepared.space
    codes, _ = space.comparable(space.expansion.spread(given.codes))
    return prepared.data.completed(codes, space.scaled(given.numbers))


def in_users_terms(prototypes: Prototypes, prepared: Prepared) -> tuple[Codes, Floats]:
    """The centers' codes, and their means."""
    space, means = prepared.space, prepared.space.unscaled(prototypes.means)
    spread = np.zeros((prototypes.k, prepared.data.rows.n_columns), np.uint8)
    spread[:, space.compared] = prototypes.codes
    centers = space.expansion.gathered(spread)
    for c, own in zip(np.flatnonzero(space.is_numeric).tolist(), means.T, strict=True):
        column = space.expansion.columns[c]
        centers[:, c] = np.array(column.bin_codes)[
            np.searchsorted(column.edges or [], own, "right")
        ]
    return centers, means


def _numbers_by_cluster(by_cluster: Moments, prepared: Prepared) -> list[list[list[float] | None]]:
    """For profile.json: each cluster's mean and spread of each column, and last all rows'."""
    space, overall = prepared.space, prepared.overall
    means = np.vstack([space.unscaled(by_cluster.means), overall.means])
    spreads = np.vstack([by_cluster.spreads * space.scales, overall.spreads])
    pairs = np.stack([means, spreads], axis=2).tolist()
    return [[None if np.isnan(pair[0]) else pair for pair in cluster] for cluster in pairs]


def describe(
    model: Model,
    prototypes: Prototypes,
    starts: StartsDone[Descent[Prototypes]],
    prepared: Prepared,
    table: Table,
    options: FitOptions,
) -> Fit:
    """The labels are those of the model's own `prototypes`, and so exactly what `predict` gives."""
    data, rows, k = prepared.data, prepared.data.rows, prototypes.k
    labels, distances, _ = data.rank(prototypes, table.resources.workspace.zeros)
    distances += prepared.added
    counting = CountTables(rows, k)
    counting.add_all(labels)
    tables, of_others = counting.total(), total(data.sums(prepared.added))
    n_categories = np.array([len(column.categories) for column in table.columns], np.int64)
    fields = descent_fields(starts, lambda cost: in_units(cost + of_others, table.decimals))
    fit = Fit(
        model=model,
        sizes=tables[:, : rows.offsets[1]].sum(axis=1),
        costs=data.sums(distances, labels, k),
        counts=ClusterCounts(*prepared.space.expansion.counts(tables, rows.offsets), n_categories),
        labels_at=lambda block: Labels(labels[at := rows.packed_places(block)], distances[at]),
        fields=fields
        | {
            "gamma": options.gamma,
            "scale": options.scale,
            "missing": options.missing or "category",
        },
        profile={
            "numbers": _numbers_by_cluster(moments(data.mixed.numbers, rows, labels, k), prepared)
        },
    )
    if not len(data.bounds):
        fit.warnings.append(
            Message(
                "No column is numeric, so this is a slower K-Modes. Name the numbers with ",
                Option("numeric"),
                ".",
            )
        )
    fit.warnings += unconverged("K-prototypes", starts.best.solution.converged, fit, options)
    fit.warnings += column_warnings(fit)
    return fit
