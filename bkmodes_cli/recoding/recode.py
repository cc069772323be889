"""Streaming a table into a store."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.formats import WITH_OWN_NAMES
from bkmodes_cli.reading.parts import Block, Part, Precedent, Reading
from bkmodes_cli.reading.sources import WithConstants
from bkmodes_cli.rows.resources import Team
from bkmodes_cli.store import files
from bkmodes_cli.store.columns import MISSING, Column, Spelling, narrow
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.identity import checksum, fingerprint
from bkmodes_cli.store.numbers import NOTATIONS
from bkmodes_cli.store.selection import check_width, listing

from .advice import advise, sets_to_split
from .codes_file import CodesFile, Late
from .measurements import may_be_measured, measurements_message
from .numeric import write_numbers
from .options import DEFAULT_MAX_ITEMS, ColumnOptions
from .ordinal import too_many_levels
from .recasting import Recaster, Wishes, apply_recasts
from .roles import assign_roles
from .skipped import SkipLog

TOO_MANY = "256 or more categories"
HIGH_CARDINALITY_REMEDIES = (
    "use --bin COLUMN:N (or --bin auto) or --model kprototypes for numbers, "
    "--high-cardinality top or lump for codes, or --keep COLUMN to carry an id into the labels"
)


def recode(
    parts: Iterator[Part], directory: Path, options: ColumnOptions, reading: Reading
) -> Store:
    """Fill an empty directory."""
    first = next(parts)
    with contextlib.ExitStack() as cleanup:
        recoder = Recoder(first, directory, options, reading, cleanup)
        for part in itertools.chain([first], parts):
            recoder.read(part)
        return recoder.finish()


class Recoder:
    def __init__(
        self,
        first: Part,
        directory: Path,
        options: ColumnOptions,
        reading: Reading,
        cleanup: contextlib.ExitStack,
    ) -> None:
        self._first, self._directory = first, directory
        self._options, self._reading = options, reading
        self._roles = roles = assign_roles(first, options)
        spelling = Spelling(options.na, options.fold_case)
        self._columns = [Column(name, spelling) for name in roles.clustered]
        deferred = {*roles.bins, *roles.split, *roles.numeric}
        self._prefers_comma = first.form.get("delimiter") == ";"
        self._live = self._coded = [c for c in self._columns if c.name not in deferred]
        self._dropped = dict(roles.dropped)
        self._inputs: list[Document] = []
        self._defers = options.pools or bool(options.measurements)  # columns that overflow, maybe
        self._codes = CodesFile(directory / files.CODES, self._defers, reading)
        self._skips = SkipLog(directory / files.SKIPPED)
        cleanup.callback(self._codes.close)
        cleanup.callback(self._skips.close)
        self._sides: Any = None
        self._spelling, self._cleanup = spelling, cleanup
        if deferred or roles.kept or roles.weight or options.pools:
            self._open_sides()
        if nested := [name for name, why in roles.dropped.items() if why == "nested"]:
            use = ", or --split those that are lists" * bool({*nested} & {*first.lists})
            reading.warn(
                f"Nested column(s) {listing(nested)} are dropped. Flatten them to use them{use}."
            )
        if indexes := [name for name, why in roles.dropped.items() if why == "row index"]:
            reading.progress.say(f"Column {listing(indexes)} is a row index, and is left out.")
        self._require_columns(self._columns)

    def _open_sides(self) -> None:
        """Only when needed, to save their imports."""
        from .side_columns import SideColumns

        places = (self._directory, self._reading)
        self._sides = self._sides or SideColumns(
            self._roles, self._spelling, *places, self._cleanup, self._prefers_comma
        )

    def _require_columns(self, columns: list[Column]) -> None:
        if not columns:
            for message in sets_to_split(self._columns):
                self._reading.warn(message)
            reasons = [f"{name} ({why})" for name, why in self._dropped.items()]
            remedy = HIGH_CARDINALITY_REMEDIES if TOO_MANY in self._dropped.values() else None
            raise InputError(
                f"{self._first.source} has no column left to cluster. "
                + (f"Dropped: {listing(reasons, 4)}. " if reasons else "")
                + f"Check --delimiter, --drop and --columns{f', or {remedy}' if remedy else ''}."
            )

    def _aligned(self, part: Part) -> Part:
        """The part with the first one's columns, which are matched by name."""
        first, ignored = self._first, self._roles.dropped.keys()
        if first.trailing and first.trailing not in part.names:
            part = WithConstants(part, {first.trailing: MISSING})
        unreadable = set(part.nested) - (set(part.lists) & {*self._roles.split})
        have, expected = set(part.names) - unreadable, set(first.names)
        lacking = [name for name in first.names if name not in have and name not in ignored]
        extra = [n for n in part.names if n not in expected and n not in part.indexes]
        if self._options.columns or (extra == [part.trailing] and part.form["header"]):
            extra = []
        if lacking or extra:
            problem = f"lacks {listing(lacking)}" if lacking else f"also has {listing(extra)}"
            raise InputError(
                f"The columns of {part.source} differ from those of {first.source}: it {problem}. "
                "Choose the common ones with --columns, or check --header."
            )
        return part

    def read(self, part: Part) -> None:
        part, n_before = self._aligned(part), self._codes.n_rows
        also = self._sides.names() if self._sides else []
        for block in part.blocks(self._coded if self._defers else self._live, also):
            self._skips.add(block.skipped, self._codes.n_rows)
            self._take(block)
            self._reading.report(block, self._codes.n_rows)
        self._inputs += part.inputs(self._codes.n_rows - n_before)

    def _take(self, block: Block) -> None:
        if overflowed := [column for column in self._live if column.overflowed]:
            self._live = [column for column in self._live if not column.overflowed]
            self._on_overflow(overflowed)
        if self._sides:
            self._sides.add(block, self._codes.n_rows)
        self._codes.append(narrow(block.codes, block.columns, self._live), self._live)

    def _on_overflow(self, columns: list[Column]) -> None:
        for column in columns:
            if column.name in self._roles.orders:
                raise too_many_levels(column.name)
            is_free = self._options.measurements and column.name not in self._roles.categorical
            if is_free and may_be_measured(column):
                self._open_sides()
                self._sides.defer([column.name])
                self._sides.maybe_measured.add(column.name)
        waiting = self._sides.maybe_measured if self._sides else ()
        if names := [column.name for column in columns if column.name not in waiting]:
            self._too_many(names)

    def _too_many(self, names: list[str]) -> None:
        policy = self._options.high_cardinality
        if policy == "error":
            sets = "".join(sets_to_split([c for c in self._columns if c.name in names]))
            remedy = sets or f"--drop it, {HIGH_CARDINALITY_REMEDIES}."
            raise InputError(f"Column {listing(names)} has {TOO_MANY}. {remedy}")
        if self._options.pools:
            self._sides.defer(names)
            return
        self._dropped |= dict.fromkeys(names, TOO_MANY)
        self._require_columns([c for c in self._columns if c.name not in self._dropped])

    def _final_columns(self) -> tuple[list[Column], list[Late]]:
        for column in self._live:
            if column.name == self._first.trailing and column.categories == [MISSING]:
                self._dropped[column.name] = "trailing separator"
        self._codes.end([column for column in self._live if column.name not in self._dropped])
        columns = [column for column in self._columns if column.name not in self._dropped]
        self._require_columns(columns)
        late = self._settle_sides(columns) if self._sides else {}
        if unsettled := [c.name for c in columns if c.overflowed and c.name not in late]:
            self._too_many(unsettled)
        final: list[Column] = []
        for column in (column for column in columns if column.name not in self._dropped):
            final += late[column.name].columns if column.name in late else [column]
        check_width(self._first.source, len(final))
        return final, list(late.values())

    def _settle_sides(self, columns: list[Column]) -> dict[str, Late]:
        splitter = None
        if self._roles.split:
            from .splitter import Splitter  # which imports pyarrow

            most = self._options.max_items or DEFAULT_MAX_ITEMS
            splitter = Splitter(self._first, self._roles.split, most, self._reading)
        return self._sides.settle(columns, self._codes, self._options, splitter)

    def _recast(self, columns: list[Column]) -> list[Column]:
        """Measurements with few enough values to have been coded, and ordinal columns, in place."""
        roles, codes = self._roles, np.load(self._directory / files.CODES, mmap_mode="r+")
        wishes = Wishes(
            self._options.measurements, roles.categorical, (), roles.orders, self._prefers_comma
        )
        changed = Recaster(codes, wishes, Team()).recast(dict(enumerate(columns)))
        columns = [changed[c].column if c in changed else old for c, old in enumerate(columns)]
        spooled = self._sides.numbers if self._sides else {}
        write_numbers(self._directory / files.NUMBERS, columns, codes, changed, spooled)
        if changed:
            apply_recasts(codes, changed, codes)
        named = {*roles.bins, *roles.numeric}
        if found := [c for c in columns if c.edges is not None and c.name not in named]:
            self._reading.progress.say(measurements_message(found))
        for notation in NOTATIONS:
            if names := [column.name for column in columns if column.notation == notation]:
                self._reading.progress.say(f"In {listing(names)}, numbers are read as {notation}.")
        return columns

    def finish(self) -> Store:
        reading, directory, n_rows = self._reading, self._directory, self._codes.n_rows
        self._skips.finish(reading)
        if not n_rows:
            hint = " If its only line is data, add --no-header." * bool(self._first.form["header"])
            is_text = self._first.form["format"] == "text"
            raise InputError(
                f"{self._first.source} has no data rows. Check that it is the right file."
                + hint * is_text
            )
        weight = self._sides.finish_weights(reading) if self._sides else None
        for message in sets_to_split(self._columns):  # before any of them is dropped
            reading.warn(message)
        columns, late = self._final_columns()
        self._codes.settle(columns, late)
        columns = self._recast(columns)
        names = self._first.names
        if many := [name for name in names if self._dropped.get(name) == TOO_MANY]:
            reading.warn(
                f"Dropped column(s) with {TOO_MANY}: {listing(many, 12)}. "
                f"To keep such a column, {HIGH_CARDINALITY_REMEDIES}."
            )
        codes = files.load_array(directory / files.CODES, "uint8", (n_rows, len(columns)))
        form = self._first.form
        has_header = form["header"] and form["format"] not in WITH_OWN_NAMES
        for message in advise(columns, codes, has_header):
            reading.warn(message)
        extras = [n for n in files.EXTRAS if (directory / n).exists()]
        meta = {
            **documents.stamp("store", 2 if any(c.needs_format_2 for c in columns) else 1),
            "n_rows": n_rows,
            "n_columns": len(columns),
            "fingerprint": fingerprint(codes, reading.pool, Team()),
            "checksums": {name: checksum(directory / name) for name in extras},
            "reading": self._decisions(),
            "inputs": self._inputs,
            "source_columns": list(dict.fromkeys([*self._first.positions, *names])),
            "columns": [column.describe() for column in columns],
            "dropped_columns": [
                {"name": name, "reason": self._dropped[name]}
                for name in names
                if name in self._dropped
            ],
            "kept_columns": self._roles.kept,
            "weight": weight,
            "n_skipped_rows": self._skips.n_skipped,
            "warnings": reading.warnings,
        }
        documents.write_document(directory / files.META, meta)
        return files.just_written(directory, meta, columns, codes)

    def _decisions(self) -> Document:
        """What later commands need in order to read new data in the same way."""
        form, text, options = self._first.form, self._reading.text, self._options
        return {
            "header": form["header"],
            "delimiter": form.get("delimiter"),
            "encoding": text.encoding,
            "skip_rows": text.skip_rows,
            "bad_rows": text.bad_rows or "error",
            "na": list(options.na),
            "fold_case": options.fold_case,
            "high_cardinality": options.high_cardinality,
            **Precedent.of([], form).form,
            **({"questions": self._first.questions} if self._first.questions else {}),
            **({"bin_auto": True} if options.bins_measurements else {}),
            **({"categorical": self._roles.categorical} if self._roles.categorical else {}),
        }
