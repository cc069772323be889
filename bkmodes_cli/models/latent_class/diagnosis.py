"""Warnings about a fit of latent classes."""

from collections.abc import Iterator

from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.data.values.missing import is_null
from bkmodes_cli.messages import ADVICE, GRAVE, Message, Option

from .passes import WeightedRows


def too_many_parameters(data: WeightedRows, k: int, prior: float | None) -> Iterator[str]:
    """Warn if the table of all patterns of answers cannot determine the model.

    Without a prior, it has no more degrees of freedom than rows.
    """
    marginals, n_patterns = data.marginals, 1
    n_parameters = k * (marginals.n_free + 1) - 1
    for n_values in marginals.n_values.tolist():
        n_patterns = min(n_patterns * n_values, n_parameters + 1)  # more would change nothing
    n_rows = round(data.rows.total_weight / data.units.row)
    if n_parameters >= n_patterns:
        yield Message(
            f"{k} classes have {n_parameters:,} parameters, but these columns have only "
            f"{n_patterns - 1:,} degrees of freedom, so quite different classes fit equally well. "
            "Choose ",
            Option("k", n_patterns // (marginals.n_free + 1)),
            " or less, or add columns.",
            gravity=GRAVE,
        )
    elif prior == 0 and k > 1 and n_parameters > n_rows:
        yield Message(
            f"{k} classes have {n_parameters:,} parameters, but {n_rows:,} rows give only as many "
            "degrees of freedom, so the estimates are mostly chance. Lower ",
            Option("k"),
            ", or use ",
            Option("prior", "auto"),
            ".",
            gravity=GRAVE,
        )


def untold_missing(columns: list[Column]) -> Iterator[str]:
    found = [(c.name, value) for c in columns for value in c.categories if value and is_null(value)]
    if found:
        names, value = list(dict.fromkeys(name for name, _ in found)), found[0][1]
        yield Message(
            f"{value!r} counts as an answer, in column(s) {listing(names, 4)}. If it means "
            "missing, add ",
            Option("na", [value]),
            ", so that it is ignored.",
            gravity=ADVICE,
        )
