"""A store's chosen columns and their weights, as the algorithms and as a model see them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.selection import MOST_COLUMNS, select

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
            for name in select("--column-weight", [columns], store.meta["source_columns"]):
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
    # What one fit leaves for the next of the same problem, under keys of the model's choosing.
    reusable: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, store: Store, resources: Resources, weights: tuple[str, ...] = ()) -> "Problem":
        columns = [store.columns[i] for i in store.clustered]
        return cls(store, columns, parse_column_weights(weights, store), resources)

    @cached_property
    def rows(self) -> Rows:
        store = self.store
        share, n_categories = self.resources.team.share(len(store.codes)), store.n_categories
        n_categories[store.clustered] = [len(column.categories) for column in self.columns]
        sources = np.repeat(np.array(store.clustered, np.int32), self.column_weights)
        return Rows(store.codes[share], n_categories, self.resources, store.weights[share], sources)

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
