"""A store's chosen columns and their weights, as the algorithms and as a model see them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.recoding.measurements import bin_coded_columns, binned_message, recode_binned
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.selection import MOST_COLUMNS

from .schema import Schema

MOST_COLUMN_WEIGHT = 1000


def parse_column_weights(items: tuple[str, ...], store: Store) -> list[int]:
    weights = {store.columns[i].name: 1 for i in store.clustered}
    for item in items:
        for text in item.split(",") if all("=" in x for x in item.split(",")) else [item]:
            columns, _, count = text.rpartition("=")
            if not columns or not count.isdecimal() or not 1 <= int(count) <= MOST_COLUMN_WEIGHT:
                raise InputError(
                    f"--column-weight {text} is not NAME=N with a whole N from 1 to "
                    f"{MOST_COLUMN_WEIGHT}. To leave a column out, use --drop."
                )
            for name in store.select("--column-weight", [columns]):
                if name not in weights:
                    raise InputError(f"--column-weight names {name}, which is not clustered.")
                weights[name] = int(count)
    if sum(weights.values()) > MOST_COLUMNS:
        raise InputError(f"The column weights add up to over {MOST_COLUMNS:,}. Use smaller ones.")
    return list(weights.values())


@dataclass
class Problem:
    """A column of weight N is given to the algorithms N times."""

    store: Store
    columns: list[Column]  # the clustered ones
    column_weights: list[int]
    resources: Resources
    codes: Codes  # this member's rows of the store, which may have been binned since
    # What one fit leaves for the next of the same problem, under keys of the model's choosing.
    reusable: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, store: Store, resources: Resources, weights: tuple[str, ...] = ()) -> "Problem":
        columns = [store.columns[i] for i in store.clustered]
        codes = store.codes[resources.team.share(len(store.codes))]
        return cls(store, columns, parse_column_weights(weights, store), resources, codes)

    def binned(self, options: ColumnOptions, progress: Progress) -> "Problem":
        """With --bin auto applied, if the store was made without it. The store stays as it is."""
        store, reading = self.store, self.store.meta["reading"]
        exempt = store.select("--categorical", options.categorical)
        for column in self.columns:
            if column.name in exempt and column.edges is not None:
                raise InputError(
                    f"{store.path} has column {column.name} in bins. "
                    "Give --categorical to `bkmodes recode`."
                )
        if not options.bins_measurements or reading.get("bin_auto"):
            return self
        columns = dict(zip(store.clustered, self.columns, strict=True))
        exempt += reading.get("categorical", [])
        if not (binned := bin_coded_columns(columns, self.codes, exempt, self.resources.team)):
            return self
        progress.say(binned_message([each.column.name for each in binned.values()]))
        codes = self.resources.workspace.zeros(self.codes.shape, np.uint8)
        recode_binned(self.codes, binned, codes)
        columns |= {c: each.column for c, each in binned.items()}
        return replace(self, columns=list(columns.values()), codes=codes)

    def rows_at(self, numbers: Int64s, n_columns: int | None = None) -> Codes:
        """On every member, the first clustered columns of the rows with these sorted numbers."""
        team = self.resources.team
        share = team.share(len(self.store.codes))
        own = numbers[(share.start <= numbers) & (numbers < share.stop)] - share.start
        return team.gather(np.take(self.codes[own], self.store.clustered[:n_columns], axis=1))

    def some_rows(self, n: int) -> Int64s:
        """The sorted numbers of about n rows: always the same, and without regard to weight."""
        n_rows = len(self.store.codes)
        if n_rows <= n:
            return np.arange(n_rows)
        return np.array(sorted(set(Random("some rows").below(n_rows, n).tolist())))

    @cached_property
    def rows(self) -> Rows:
        store = self.store
        share, n_categories = self.resources.team.share(len(store.codes)), store.n_categories
        n_categories[store.clustered] = [len(column.categories) for column in self.columns]
        sources = np.repeat(np.array(store.clustered, np.int32), self.column_weights)
        return Rows(self.codes, n_categories, self.resources, store.weights[share], sources)

    def repeated(self, centers: Codes) -> Codes:
        return np.repeat(centers, self.column_weights, axis=1)

    def unrepeated(self, centers: Codes) -> Codes:
        return np.take(centers, self.first_repeats, axis=1)

    @property
    def first_repeats(self) -> Int64s:
        """Each column's first place among the repeated ones."""
        return np.cumsum([0, *self.column_weights[:-1]])

    @property
    def schema(self) -> Schema:
        meta = self.store.meta
        return Schema(
            self.columns,
            self.column_weights,
            meta["reading"],
            meta["source_columns"],
            meta["kept_columns"],
            meta["weight"]["column"] if meta["weight"] else None,
        )
