"""The start of a text, from which its form is decided."""

from typing import Any

from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.options import DELIMITER_NAMES
from bkmodes_cli.reading.streams import Stream

from .encodings import SAMPLE_BYTES
from .lines import LINE_LIMIT

SAMPLE_LINES = 100
LARGEST_SAMPLE = 1 << 22


def too_long(place: str) -> InputError:
    return InputError(
        f"{place} is longer than the limit of {LINE_LIMIT >> 20} MiB. "
        "Check that the file is a table and that its quotes are closed."
    )


def read_sample(stream: Stream, n_skipped: int) -> str:
    """Whole lines. Bytes that are not UTF-8 survive as surrogates, so positions map back."""
    size = SAMPLE_BYTES
    while len(sample := stream.peek(size)) == size:
        n_lines = sample.count(b"\n") - n_skipped
        n_quoted = sum(piece.count(b"\n") for piece in sample.split(b'"')[1::2])
        if n_lines - n_quoted >= SAMPLE_LINES or (size >= LARGEST_SAMPLE and n_lines >= 1):
            sample = sample[: sample.rfind(b"\n") + 1]
            break
        if size > LINE_LIMIT:
            raise too_long(f"{stream.source}, line {sample.count(10) + 1},")
        size = min(4 * size, LINE_LIMIT + 1)
    return sample.decode(errors="surrogateescape")


def describe_form(form: dict[str, Any]) -> str:
    """What was decided, for the user."""
    delimiter, n_subheadings = form["delimiter"], len(form.get("subheadings", ()))
    header = f"header of {1 + n_subheadings} records" if n_subheadings else "header"
    facts = [
        *form["compression"],
        f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated"
        if delimiter
        else form["format"],
        f"sheet {form['sheet']!r}" if "sheet" in form else "",
        "baskets" if "baskets" in form else "",
        form["encoding"] if form["encoding"] != "utf-8" else "",
        f"{form['skip_rows']} leading line(s) skipped" if form["skip_rows"] else "",
        header if form["header"] else "no header",
    ]
    return ", ".join(filter(None, facts))
