"""One sheet of an xlsx, xlsb, xls or ods workbook, by calamine."""

from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option

from .request import Request, Write, cell_text

SHEET = Option("sheet")


def _named(request: Request, names: list[str]) -> str | None:
    """A name comes before a number."""
    if request.sheet is None:
        return request.earlier_sheet if request.earlier_sheet in names else None
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names} | {name: name for name in names}
    if found := choices.get(request.sheet, choices.get(request.sheet.casefold())):
        return found
    raise InputError(
        f"{request.source} has no sheet {request.sheet!r}. Give ",
        SHEET,
        f" a number from 1 to {len(names)}, or one of {', '.join(map(repr, names[:20]))}.",
    )


def _first_filled(book: Any, request: Request) -> tuple[Any, list[str]]:
    """And the visible sheets after it."""
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    for number, name in enumerate(names, 1):
        if (sheet := book.get_sheet_by_name(name)).start:
            return sheet, names[number:]
    raise InputError(
        f"{request.source} has no visible sheet with cells. Name one with ", SHEET, "."
    )


def convert(request: Request, write: Write) -> Document:
    """Empty rows above the table stay, so that --skip-rows counts the sheet's own rows."""
    try:
        with open(request.path, "rb") as file:  # by path, calamine would go by the name's suffix
            book = CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise InputError(
            f"{request.source} is encrypted. Save a copy without a password."
        ) from None
    name = _named(request, book.sheet_names)
    sheet, others = (book.get_sheet_by_name(name), []) if name else _first_filled(book, request)
    if not sheet.start:
        raise InputError(
            f"Sheet {name!r} of {request.source} is empty. Choose another ", SHEET, "."
        )
    write([*map(cell_text, row)] for row in sheet.iter_rows())
    shown = ", ".join(map(repr, others[:8]))
    doubt = Message(
        f"{request.source}: sheet {sheet.name!r} is read. For {shown}, add ", SHEET, "."
    )
    return {"form": {"sheet": sheet.name}, "warnings": [doubt.parts] if others else []}
