"""A store's chosen columns and their weights, as the algorithms and as a model see them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.recoding.measurements import measurements_message
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recasting import Recaster, apply_recasts, row_blocks
from bkmodes_cli.recoding.store_wishes import wishes_for
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.selection import MOST_COLUMNS

from .expansion import Expansion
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
    store: Store
    columns: list[Column]  # the clustered ones
    column_weights: list[int]
    resources: Resources
    codes: Codes  # this rank's rows of the store, maybe recast; then their numeric columns' bytes
    ignores_missing: bool = False
    categorical: Collection[str] = ()  # columns that the user says are no measurements
    # What one fit leaves for the next of the same problem, under keys of the model's choosing.
    reusable: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, store: Store, resources: Resources, weights: tuple[str, ...] = ()) -> "Problem":
        """A store's numeric columns are only bins, until `recast` asks for their numbers."""
        own = (store.columns[i] for i in store.clustered)
        columns = [replace(c, is_numeric=False) if c.is_numeric else c for c in own]
        codes = store.codes[resources.comm.share(len(store.codes))]
        return cls(store, columns, parse_column_weights(weights, store), resources, codes)

    def recast(self, options: ColumnOptions, progress: Progress) -> "Problem":
        """With the options applied that the store was made without. The store stays as it is."""
        store, comm = self.store, self.resources.comm
        columns, wishes = wishes_for(store, options, progress)
        changed = Recaster(self.codes, wishes, comm).recast(columns)
        named = {*wishes.numeric, *wishes.orders}
        if found := [each.column for each in changed.values() if each.column.name not in named]:
            progress.say(measurements_message(found))
        columns |= {place: each.column for place, each in changed.items()}
        numeric = [place for place, column in columns.items() if column.is_numeric]
        if not (changed or numeric):
            return replace(self, categorical=wishes.categorical)
        n_rows, width = self.codes.shape
        codes = self.resources.workspace.zeros((n_rows, width + 8 * len(numeric)), np.uint8)
        apply_recasts(self.codes, changed, codes)

        def numbers(place: int, block: slice) -> Floats:
            by_code = changed[place].numbers if place in changed else None
            if by_code is None:
                return store.numbers[columns[place].name][comm.share(len(store.codes))][block]
            return by_code.take(self.codes[block, place], mode="clip") + 0.0

        for block in row_blocks(codes) if numeric else ():
            codes[block, width:] = np.column_stack([numbers(p, block) for p in numeric]).view(
                np.uint8
            )
        return replace(
            self, columns=list(columns.values()), codes=codes, categorical=wishes.categorical
        )

    def as_seen_by(self, takes_ordinals: bool, ignores_missing: bool) -> "Problem":
        """The same object for the same wishes, so that a sweep's fits share their rows."""
        columns = self.columns
        if not takes_ordinals and any(column.n_levels for column in columns):
            columns = [replace(c, n_levels=0, by_number=False) for c in columns]
        if columns is self.columns and ignores_missing == self.ignores_missing:
            return self
        seen = replace(self, columns=columns, ignores_missing=ignores_missing)
        return self.reusable.setdefault((takes_ordinals, ignores_missing), seen)

    def model_rows(self, block: slice) -> Codes:
        """As a model labels them: with only the clustered columns, and then their numbers."""
        numbers = range(len(self.store.columns), self.codes.shape[1])
        return np.take(self.codes[block], [*self.store.clustered, *numbers], axis=1)

    def rows_at(self, numbers: Int64s, n_columns: int | None = None) -> Codes:
        """On every rank, the first clustered columns of the rows with these sorted numbers."""
        comm = self.resources.comm
        share = comm.share(len(self.store.codes))
        own = numbers[(share.start <= numbers) & (numbers < share.stop)] - share.start
        return comm.gather(np.take(self.codes[own], self.store.clustered[:n_columns], axis=1))

    def some_rows(self, n: int) -> Int64s:
        """The sorted numbers of about n rows: always the same, and without regard to weight."""
        n_rows = len(self.store.codes)
        if n_rows <= n:
            return np.arange(n_rows)
        return np.array(sorted(set(Random("some rows").below(n_rows, n).tolist())))

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.columns, self.column_weights, self.ignores_missing)

    def _with_steps(self, places: Int64s) -> Codes:
        expansion, (n_rows, width) = self.expansion, self.codes.shape
        if not expansion.n_steps:
            return self.codes
        codes = self.resources.workspace.zeros((n_rows, width + expansion.n_steps), np.uint8)
        for block in row_blocks(codes):
            codes[block] = np.hstack(
                [self.codes[block], expansion.steps(self.codes[block], places)]
            )
        return codes

    @cached_property
    def rows(self) -> Rows:
        store, expansion, places = self.store, self.expansion, np.array(self.store.clustered)
        codes, sources = self._with_steps(places), expansion.sources(places, self.codes.shape[1])
        n_categories = np.ones(codes.shape[1], np.int64)
        n_categories[sources] = expansion.n_categories[expansion.sources()]
        weights = store.weights[self.resources.comm.share(len(store.codes))]
        return Rows(codes, n_categories, self.resources, weights, sources, expansion.masks)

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
