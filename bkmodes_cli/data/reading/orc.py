"""ORC files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import orc

from bkmodes_cli.errors import InputError

from .columnar import ColumnarPart, reporting_damage
from .parts import Part, ReadContext

MAX_STRIPE_CELLS = 1 << 29
PLAIN_NAME = re.compile(r"[^.`]+")


def orc_part(path: Path, source: str, reading: ReadContext) -> Part:
    with reporting_damage(source), pa.OSFile(str(path)) as file:
        reader = orc.ORCFile(file)
        schema, n_rows = reader.schema, reader.nrows
        if n_rows * len(schema) > MAX_STRIPE_CELLS * max(1, reader.nstripes):
            raise InputError(
                f"{source} is damaged or oversized: it has {n_rows:,} rows in {reader.nstripes:,} "
                "stripe(s), each read whole. Save it with smaller stripes, or as Parquet."
            )

    # pyarrow selects columns by name, in which a dot leads into a nested column.
    with reporting_damage(source):
        can_select = len({*schema.names}) == len(schema) and all(
            map(PLAIN_NAME.fullmatch, schema.names)
        )

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        """Yield slices of stripes. Each is read whole, with its columns in the file's order."""
        wanted = (sorted(fields) or [0]) if can_select else range(len(schema))
        places = {field: place for place, field in enumerate(wanted)}
        with pa.OSFile(str(path)) as file:
            reader = orc.ORCFile(file)
            for number in range(reader.nstripes):
                stripe = reader.read_stripe(number, wanted if can_select else None)
                stripe.validate(full=True)
                for start in range(0, stripe.num_rows, size):
                    piece = stripe.slice(start, size)
                    yield piece.num_rows, [piece.column(places[field]) for field in fields]

    return ColumnarPart(source, {"format": "ORC"}, schema, n_rows, batches, reading)
