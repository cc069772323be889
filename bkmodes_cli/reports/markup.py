"""Users' values, made safe for a page."""

from html import escape


def text(value: str, most: int = 60) -> str:
    printable = "".join(c if c.isprintable() else " " for c in value[: most + 1])
    return escape(printable if len(printable) <= most else printable[: most - 1] + "…")


def bar(share: float, kind: str = "") -> str:
    return f'<i class="{kind}" style="width:{100 * share:.1f}%"></i>'
