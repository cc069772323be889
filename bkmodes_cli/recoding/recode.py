"""Streaming a table into a store: what is settled once all rows are taken in."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.formats import WITH_OWN_NAMES
from bkmodes_cli.reading.parts import KnownForm, Part, ReadContext
from bkmodes_cli.reading.places import naming_the_file
from bkmodes_cli.rows.communicator import Communicator
from bkmodes_cli.store import files
from bkmodes_cli.store.columns import MISSING, Column
from bkmodes_cli.store.files import Store
from bkmodes_cli.store.identity import checksum, fingerprint
from bkmodes_cli.store.numbers import NOTATIONS
from bkmodes_cli.store.selection import check_width, listing

from .advice import advise, sets_to_split
from .codes_file import Late
from .intake import HIGH_CARDINALITY_REMEDIES, TOO_MANY, Intake
from .measurements import measurements_message
from .numeric import write_numbers
from .options import DEFAULT_MAX_ITEMS, ColumnOptions
from .recasting import Recaster, Wishes, apply_recasts


def recode(
    parts: Iterator[Part], directory: Path, options: ColumnOptions, reading: ReadContext
) -> Store:
    """Fill an empty directory."""
    first = next(parts)
    with contextlib.ExitStack() as cleanup:
        intake = Intake(first, directory, options, reading, cleanup)
        for part in itertools.chain([first], parts):
            intake.read(part)
        outline = settle_columns(intake, intake.codes.n_rows)
        intake.codes.settle(outline.columns, outline.late)
        columns, codes = recast_and_advise(intake, outline.columns)
        meta = write_meta(
            intake, columns, outline.weight, fingerprint(codes, reading.pool, Communicator())
        )
        return files.just_written(directory, meta, columns, codes)


class Outline(NamedTuple):
    columns: list[Column]
    late: list[Late]
    weight: Document | None


def settle_columns(intake: Intake, n_rows: int) -> Outline:
    reading, form = intake.reading, intake.first.form
    intake.skips.finish(reading)
    if not n_rows:
        may_be_data = form["header"] and form["format"] == "text"
        raise InputError(
            f"{intake.first.source} has no data rows. Check that it is the right file."
            + " If its only line is data, add --no-header." * bool(may_be_data)
        )
    weight = intake.sides.finish_weights(reading) if intake.sides else None
    for message in sets_to_split(intake.columns):  # before any of them is dropped
        reading.warn(message)
    with naming_the_file(intake.inputs):
        return Outline(*_final_columns(intake), weight)


def recast_and_advise(intake: Intake, columns: list[Column]) -> tuple[list[Column], Codes]:
    """The store's columns and codes. All rows must be in its file."""
    with naming_the_file(intake.inputs):
        columns, form = _recast(intake, columns), intake.first.form
    if many := [name for name in intake.first.names if intake.dropped.get(name) == TOO_MANY]:
        intake.reading.warn(
            f"Dropped column(s) with {TOO_MANY}: {listing(many, 12)}. "
            f"To keep such a column, {HIGH_CARDINALITY_REMEDIES}."
        )
    codes = np.asarray(np.load(intake.directory / files.CODES, mmap_mode="r"))
    for message in advise(columns, codes, form["header"] and form["format"] not in WITH_OWN_NAMES):
        intake.reading.warn(message)
    return columns, codes


def write_meta(
    intake: Intake, columns: list[Column], weight: Document | None, codes_fingerprint: str
) -> Document:
    directory, names = intake.directory, intake.first.names
    extras = [name for name in files.EXTRAS if (directory / name).exists()]
    meta = {
        **documents.stamp("store", 2 if any(c.needs_format_2 for c in columns) else 1),
        "n_rows": sum(file["n_rows"] for file in intake.inputs),
        "n_columns": len(columns),
        "fingerprint": codes_fingerprint,
        "checksums": {name: checksum(directory / name) for name in extras},
        "reading": _decisions(intake),
        "inputs": intake.inputs,
        "source_columns": list(dict.fromkeys([*intake.first.positions, *names])),
        "columns": [column.describe() for column in columns],
        "dropped_columns": [
            {"name": name, "reason": intake.dropped[name]}
            for name in names
            if name in intake.dropped
        ],
        "kept_columns": intake.roles.kept,
        "weight": weight,
        "n_skipped_rows": intake.skips.n_skipped,
        "warnings": intake.reading.warnings,
    }
    documents.write_document(directory / files.META, meta)
    return meta


def _final_columns(intake: Intake) -> tuple[list[Column], list[Late]]:
    for column in intake.live:
        if column.name == intake.first.trailing and column.categories == [MISSING]:
            intake.dropped[column.name] = "trailing separator"
    intake.codes.end([column for column in intake.live if column.name not in intake.dropped])
    columns = [column for column in intake.columns if column.name not in intake.dropped]
    intake.require_columns(columns)
    late = _settle_sides(intake, columns) if intake.sides else {}
    if unsettled := [c.name for c in columns if c.overflowed and c.name not in late]:
        intake.too_many(unsettled)
    final: list[Column] = []
    for column in (column for column in columns if column.name not in intake.dropped):
        final += late[column.name].columns if column.name in late else [column]
    check_width(intake.first.source, len(final))
    return final, list(late.values())


def _settle_sides(intake: Intake, columns: list[Column]) -> dict[str, Late]:
    splitter = None
    if intake.roles.split:
        from .splitter import Splitter  # which imports pyarrow

        most = intake.options.max_items or DEFAULT_MAX_ITEMS
        splitter = Splitter(intake.first, intake.roles.split, most, intake.reading)
    return intake.sides.settle(columns, intake.codes, intake.options, splitter)


def _recast(intake: Intake, columns: list[Column]) -> list[Column]:
    """Measurements with few enough values to have been coded, and ordinal columns, in place."""
    roles, codes = intake.roles, np.load(intake.directory / files.CODES, mmap_mode="r+")
    wishes = Wishes(
        intake.options.measurements, roles.categorical, (), roles.orders, intake.prefers_comma
    )
    changed = Recaster(codes, wishes, Communicator()).recast(dict(enumerate(columns)))
    columns = [changed[c].column if c in changed else old for c, old in enumerate(columns)]
    spooled = intake.sides.numbers if intake.sides else {}
    write_numbers(intake.directory / files.NUMBERS, columns, codes, changed, spooled)
    if changed:
        apply_recasts(codes, changed, codes)
    named = {*roles.bins, *roles.numeric}
    if found := [c for c in columns if c.edges is not None and c.name not in named]:
        intake.reading.progress.say(measurements_message(found))
    for notation in NOTATIONS:
        if names := [column.name for column in columns if column.notation == notation]:
            intake.reading.progress.say(f"In {listing(names)}, numbers are read as {notation}.")
    return columns


def _decisions(intake: Intake) -> Document:
    """What later commands need in order to read new data in the same way."""
    form, text, options = intake.first.form, intake.reading.text, intake.options
    return {
        "header": form["header"],
        "delimiter": form.get("delimiter"),
        "encoding": text.encoding,
        "skip_rows": text.skip_rows,
        "bad_rows": text.bad_rows or "error",
        "na": list(options.na),
        "fold_case": options.fold_case,
        "high_cardinality": options.high_cardinality,
        **KnownForm.of([], form).form,
        **({"questions": intake.first.questions} if intake.first.questions else {}),
        **({"bin_auto": True} if options.bins_measurements else {}),
        **({"categorical": intake.roles.categorical} if intake.roles.categorical else {}),
    }
