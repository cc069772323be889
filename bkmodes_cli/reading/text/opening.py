"""A text as a table, or as baskets."""

from bkmodes_cli.reading.parts import Part, ReadContext
from bkmodes_cli.reading.streams import Stream

from .baskets import BasketsPart
from .delimited import DelimitedPart


def text_part(stream: Stream, reading: ReadContext) -> Part:
    is_baskets = reading.text.baskets or reading.before("baskets")
    return BasketsPart(stream, reading) if is_baskets else DelimitedPart(stream, reading)
