"""One form for a time, however many decimals and whichever zone it is written with."""

import datetime
import re

TIME = re.compile(
    r"(?P<whole>(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d)(?:\.(?P<fraction>\d{1,9}))?"
    r"(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.ASCII,
)


def instant(value: str) -> str | None:
    """None for any other text. A time without a zone is taken for UTC, as Arrow stores it."""
    if not (match := TIME.fullmatch(value)):
        return None
    whole = match["whole"].replace("T", " ")
    if match["zone"]:
        try:
            moment = datetime.datetime.fromisoformat(whole + match["zone"]).astimezone(datetime.UTC)
        except (ValueError, OverflowError):
            return None
        whole = str(moment.replace(tzinfo=None))
    return f"{whole}.{(match['fraction'] or '').ljust(9, '0')}"
