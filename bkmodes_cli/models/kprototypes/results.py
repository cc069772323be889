"""Before and after the search: from a table to its rows, and from prototypes to a `Fit`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import CodedRows, Floats, Int32s, in_units, total
from bkmodes_cli.engine.rows.assignment import CountTables
from bkmodes_cli.engine.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.engine.rows.mixed_clusters import MixedAssignment
from bkmodes_cli.engine.rows.packed import Rows, too_few_rows
from bkmodes_cli.messages import GRAVE, Message, Option
from bkmodes_cli.models.descents import Descent, column_warnings, descent_fields, unconverged
from bkmodes_cli.models.interface import ClusterCounts, Fit, FitContext, Labels, Model
from bkmodes_cli.models.options import TOLERANCE, FitOptions
from bkmodes_cli.models.packing import pack
from bkmodes_cli.models.search import StartsDone
from bkmodes_cli.models.table import Table

from . import GAMMA, SCALE
from .extremes import numeric_columns
from .rounding import packed_numbers
from .space import Moments, Space, moments, small_blocks

# A mean is doubtful on under FEW_ROWS that are a THIN share of their cluster,
# and on a VERY_THIN share however many they are.
FEW_ROWS, THIN, VERY_THIN = 10, 0.25, 0.01
MAX_NAMED = 4


class Prepared(NamedTuple):
    data: MixedRows
    space: Space
    added: Floats  # to each packed row's distances, for values that no center may hold
    overall: Moments


class Clusters(NamedTuple):
    """The packed rows, each with its nearest prototype."""

    labels: Int32s
    distances: Floats
    costs: Floats  # of each cluster
    numbers: Moments  # of each cluster, in the user's units


def prepare(table: Table, options: FitOptions, context: FitContext) -> Prepared:
    (rows, expansion), zeros = pack(table, options, context), table.resources.workspace.zeros
    if options.k > rows.n_rows:
        raise too_few_rows(options.k, rows.n_rows)
    is_numeric = np.array([column.is_numeric for column in table.columns])
    n_rows, numbers = rows.packed.n_rows, packed_numbers(table.numbers, rows)
    overall = moments(numbers, rows)
    spreads = (
        np.where(overall.spreads[0] > 0, overall.spreads[0], 1) if options[SCALE] == "sd" else 1
    )
    scales = spreads / np.sqrt(np.array(table.schema.column_weights)[is_numeric])
    space = Space(expansion, np.nan_to_num(overall.means[0]), scales, options[GAMMA] or 0.0)
    width = space.comparable(rows.unpacked(slice(0)))[0].shape[1]
    codes, added = zeros((n_rows, width), np.uint8), zeros((n_rows,), np.float64)
    for block in small_blocks(n_rows, numbers.shape[1] + width // 8):
        codes[block], added[block] = space.comparable(rows.unpacked(block))
        numbers[block] = space.scaled(numbers[block])
    data = MixedRows(rows, space.compared, codes, numbers, space.gamma)
    return Prepared(data, space, added, overall)


def as_prototypes(given: CodedRows, prepared: Prepared) -> Prototypes:
    space = prepared.space
    codes, _ = space.comparable(space.expansion.spread(given.codes))
    return prepared.data.completed(codes, space.scaled(given.numbers))


def as_centers(prototypes: Prototypes, means: Floats, prepared: Prepared) -> CodedRows:
    """Return the prototypes in the user's terms. A mean's code is that of the bin it lies in."""
    space = prepared.space
    spread = np.zeros((prototypes.k, prepared.data.rows.n_columns), np.uint8)
    spread[:, space.compared] = prototypes.codes
    centers = space.expansion.gathered(spread)
    for c, column_means in zip(np.flatnonzero(space.is_numeric).tolist(), means.T, strict=True):
        column = space.expansion.columns[c]
        bins = np.searchsorted(column.edges or [], column_means, "right")
        centers[:, c] = np.array(column.bin_codes)[bins]
    return CodedRows(centers, means)


def clusters_of(assignment: MixedAssignment, prepared: Prepared) -> Clusters:
    """Describe the rows with their nearest prototypes, which are those that `predict` finds."""
    data, space, k = prepared.data, prepared.space, assignment.k
    zeros, n_rows = data.resources.workspace.zeros, len(prepared.added)
    labels, distances = zeros((n_rows,), np.int32), zeros((n_rows,), np.float64)
    labels[:] = assignment.labels[:n_rows]
    np.add(assignment.distances(), prepared.added, out=distances)
    scaled = moments(data.mixed.numbers, data.rows, labels, k, data.bounds)
    numbers = Moments(space.unscaled(scaled.means), scaled.spreads * space.scales, scaled.weights)
    return Clusters(labels, distances, data.sums(distances, labels, k), numbers)


def recounted(clusters: Clusters, table: Table, rows: Rows) -> Clusters:
    """Return the same clusters, with each one's sums made on a scale of its own."""
    labels, k = clusters.labels, len(clusters.costs)
    distances = moments(clusters.distances[:, None], rows, labels, k)
    return clusters._replace(
        costs=np.nan_to_num(distances.means * distances.weights)[:, 0],
        numbers=moments(packed_numbers(table.numbers, rows), rows, labels, k),
    )


def _numbers_by_cluster(by_cluster: Moments, overall: Moments) -> list[list[list[float] | None]]:
    """List each column's mean and spread for profile.json: by cluster, and last of all rows."""
    means = np.vstack([by_cluster.means, overall.means])
    spreads = np.vstack([by_cluster.spreads, overall.spreads])
    pairs = np.stack([means, spreads], axis=2).tolist()
    return [[None if np.isnan(pair[0]) else pair for pair in cluster] for cluster in pairs]


def _thin_means(table: Table, rows: Rows, labels: Int32s, k: int) -> Iterator[str]:
    """Yield a warning if so many of a cluster's rows lack a number that its mean says little."""
    columns = numeric_columns(table)
    counts = np.zeros((1 + len(columns), k), np.int64)  # all rows, then those with each number
    for block in small_blocks(len(table.codes)):
        counted, packed = rows.counted_places(block)
        clusters = labels[packed]
        counts += np.bincount(clusters, minlength=k)
        for known, numbers in zip(counts[1:], table.numbers, strict=True):
            known -= np.bincount(clusters[np.isnan(numbers[block][counted])], minlength=k)
    sizes, *known_by_column = rows.comm.sum(counts)
    places = [
        f"{column.name} in cluster {c} ({f'only {known[c]:,}' if known[c] else 'none'} of "
        f"{sizes[c]:,} rows)"
        for column, known in zip(columns, known_by_column, strict=True)
        for c in np.flatnonzero(
            known < sizes * np.where(known < FEW_ROWS, THIN, VERY_THIN)
        ).tolist()
    ]
    if places:
        more = f", and {len(places) - MAX_NAMED:,} more" if len(places) > MAX_NAMED else ""
        yield Message(
            f"Some means rest on few numbers: {', '.join(places[:MAX_NAMED])}{more}. The other "
            "rows have no number there, so such a mean does not describe its cluster.",
            gravity=GRAVE,
        )


def describe(
    model: Model,
    clusters: Clusters,
    starts: StartsDone[Descent[Prototypes]],
    prepared: Prepared,
    table: Table,
    options: FitOptions,
) -> Fit:
    """Describe the fit as every model does, and warn of what makes its means doubtful."""
    data, rows, k = prepared.data, prepared.data.rows, len(model.centers)
    labels, distances, costs, numbers = clusters
    counting = CountTables(rows, k)
    counting.add_all(labels)
    tables, of_others = counting.total(), total(data.sums(prepared.added))
    n_categories = np.array([len(column.categories) for column in table.columns], np.int64)
    fields = descent_fields(starts, lambda cost: in_units(cost + of_others, table.decimals))
    fit = Fit(
        model=model,
        sizes=tables[:, : rows.offsets[1]].sum(axis=1),
        costs=costs,
        counts=ClusterCounts(*prepared.space.expansion.counts(tables, rows.offsets), n_categories),
        labels_at=lambda block: Labels(labels[at := rows.packed_places(block)], distances[at]),
        fields=fields
        | {
            "gamma": options[GAMMA],
            "scale": options[SCALE],
            "missing": options.missing or "category",
            "tolerance": options[TOLERANCE],
        },
        profile={"numbers": _numbers_by_cluster(numbers, prepared.overall)},
    )
    if not len(data.bounds):
        fit.warnings.append(
            Message(
                "No column is numeric, so this is a slower K-Modes. Name the numbers with ",
                Option("numeric"),
                ".",
            )
        )
    fit.warnings += filter(None, (column.warning() for column in numeric_columns(table)))
    fit.warnings += _thin_means(table, rows, labels, k)
    fit.warnings += unconverged("K-prototypes", starts.best.solution.converged, fit, options)
    fit.warnings += column_warnings(fit)
    return fit
