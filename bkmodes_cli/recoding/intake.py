"""Taking in a table's rows: their codes, and the text of the columns that need it."""

import contextlib
from pathlib import Path
from typing import Any

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import Block, Part, ReadContext
from bkmodes_cli.reading.places import while_reading
from bkmodes_cli.reading.sources import WithConstants
from bkmodes_cli.store import files
from bkmodes_cli.store.columns import MISSING, Column, Spelling, narrow
from bkmodes_cli.store.selection import listing

from .advice import sets_to_split
from .codes_file import CodesFile
from .measurements import may_be_measured
from .options import ColumnOptions
from .ordinal import too_many_levels
from .roles import assign_roles
from .skipped import SkipLog

TOO_MANY = "256 or more categories"
HIGH_CARDINALITY_REMEDIES = (
    "use --bin COLUMN:N (or --bin auto) or --model kprototypes for numbers, "
    "--high-cardinality top or lump for codes, or --keep COLUMN to carry an id into the labels"
)


class Intake:
    """With `spare`, it takes a later share of the table, whose codes wait in that directory."""

    def __init__(
        self,
        first: Part,
        directory: Path,
        options: ColumnOptions,
        reading: ReadContext,
        cleanup: contextlib.ExitStack,
        spare: Path | None = None,
    ) -> None:
        self.first, self.directory = first, directory
        self.options, self.reading = options, reading
        self.roles = roles = assign_roles(first, options)
        spelling = Spelling(options.na, options.fold_case)
        self.columns = [Column(name, spelling) for name in roles.clustered]
        deferred = {*roles.bins, *roles.split, *roles.numeric}
        self.prefers_comma = first.form.get("delimiter") == ";"
        self.live = self.coded = [c for c in self.columns if c.name not in deferred]
        self.dropped = dict(roles.dropped)
        self.inputs: list[Document] = []
        self._defers = options.pools or bool(options.measurements)  # columns that overflow, maybe
        self.codes = CodesFile((spare or directory) / files.CODES, self._defers, reading)
        self.skips = SkipLog(directory / files.SKIPPED)
        cleanup.callback(self.codes.close)
        cleanup.callback(self.skips.close)
        self.sides: Any = None
        self._is_later, self.rows_before = bool(spare), 0
        self._spelling, self._cleanup = spelling, cleanup
        if deferred or roles.kept or roles.weight or options.pools:
            self.open_sides()
        if nested := [name for name, why in roles.dropped.items() if why == "nested"]:
            use = ", or --split those that are lists" * bool({*nested} & {*first.lists})
            reading.warn(
                f"Nested column(s) {listing(nested)} are dropped. Flatten them to use them{use}."
            )
        if indexes := [name for name, why in roles.dropped.items() if why == "row index"]:
            reading.progress.say(f"Column {listing(indexes)} is a row index, and is left out.")
        self.require_columns(self.columns)

    def open_sides(self) -> None:
        """Only when needed, to save their imports."""
        from .side_columns import SideColumns

        places = (self.directory, self.reading)
        self.sides = self.sides or SideColumns(
            self.roles, self._spelling, *places, self._cleanup, self.prefers_comma
        )

    def require_columns(self, columns: list[Column]) -> None:
        if not columns:
            for message in sets_to_split(self.columns):
                self.reading.warn(message)
            reasons = [f"{name} ({why})" for name, why in self.dropped.items()]
            remedy = HIGH_CARDINALITY_REMEDIES if TOO_MANY in self.dropped.values() else None
            raise InputError(
                f"{self.first.source} has no column left to cluster. "
                + (f"Dropped: {listing(reasons, 4)}. " if reasons else "")
                + f"Check --delimiter, --drop and --columns{f', or {remedy}' if remedy else ''}."
            )

    def _aligned(self, part: Part) -> Part:
        """The part with the first one's columns, which are matched by name."""
        first, ignored = self.first, self.roles.dropped.keys()
        if first.trailing and first.trailing not in part.names:
            part = WithConstants(part, {first.trailing: MISSING})
        unreadable = set(part.nested) - (set(part.lists) & {*self.roles.split})
        have, expected = set(part.names) - unreadable, set(first.names)
        lacking = [name for name in first.names if name not in have and name not in ignored]
        extra = [n for n in part.names if n not in expected and n not in part.indexes]
        if self.options.columns or (extra == [part.trailing] and part.form["header"]):
            extra = []
        if lacking or extra:
            problem = f"lacks {listing(lacking)}" if lacking else f"also has {listing(extra)}"
            raise InputError(
                f"The columns of {part.source} differ from those of {first.source}: it {problem}. "
                "Choose the common ones with --columns, or check --header."
            )
        return part

    def read(self, part: Part) -> int:
        """Returns its number of rows."""
        part, n_before = self._aligned(part), self.codes.n_rows
        also = self.sides.names() if self.sides else []
        with while_reading(part, self.rows_before + n_before):
            for block in part.blocks(self.coded if self._defers else self.live, also):
                self.skips.add(block.skipped, self.codes.n_rows)
                self._take(block)
                self.reading.report(block, self.codes.n_rows)
        self.inputs += part.inputs(self.codes.n_rows - n_before)
        return self.codes.n_rows - n_before

    def _take(self, block: Block) -> None:
        self.see_to_overflows()
        if self.sides:
            self.sides.add(block, self.rows_before + self.codes.n_rows)
        self.codes.append(narrow(block.codes, block.columns, self.live), self.live)

    def see_to_overflows(self) -> None:
        if not (columns := [column for column in self.live if column.overflowed]):
            return
        self.live = [column for column in self.live if not column.overflowed]
        for column in columns:
            if column.name in self.roles.orders:
                raise too_many_levels(column.name)
            is_free = self.options.measurements and column.name not in self.roles.categorical
            # A later share cannot tell, since the rule looks at the table's first values.
            if is_free and (self._is_later or may_be_measured(column)):
                self.open_sides()
                self.sides.defer([column.name], self.codes.n_rows)
                self.sides.maybe_measured.add(column.name)
        waiting = self.sides.maybe_measured if self.sides else ()
        if names := [column.name for column in columns if column.name not in waiting]:
            self.too_many(names)

    def too_many(self, names: list[str]) -> None:
        policy = self.options.high_cardinality
        if policy == "error":
            sets = "".join(sets_to_split([c for c in self.columns if c.name in names]))
            remedy = sets or f"--drop it, {HIGH_CARDINALITY_REMEDIES}."
            raise InputError(f"Column {listing(names)} has {TOO_MANY}. {remedy}")
        if self.options.pools:
            self.sides.defer(names, self.codes.n_rows)
            return
        self.dropped |= dict.fromkeys(names, TOO_MANY)
        self.require_columns([c for c in self.columns if c.name not in self.dropped])
