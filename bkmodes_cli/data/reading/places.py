"""Telling which file of several has a bad value, whose row is counted over the whole table."""

import contextlib
import sys
from collections.abc import Iterator, Sequence

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import BadValue

from .parts import Part


@contextlib.contextmanager
def naming_the_file(inputs: Sequence[Document], rows_before: int = 0) -> Iterator[None]:
    """Add the file's name to a BadValue, unless it is the table's first.

    `inputs` are consecutive files, as a store lists them.
    """
    try:
        yield
    except BadValue as error:
        row = error.row - rows_before
        for file in inputs:
            if row <= file["n_rows"]:
                if row != error.row:
                    place = f" It is row {row} of {file['name']}."
                    raise BadValue(error.message, place, row=row) from None
                break
            row -= file["n_rows"]
        raise


def while_reading(part: Part, rows_before: int) -> contextlib.AbstractContextManager[None]:
    """Name the file of a BadValue in a part that follows `rows_before` rows of the table."""
    endless = sys.maxsize  # a file that is still being read has no known length
    return naming_the_file(part.inputs(endless), rows_before - part.rows_before)
