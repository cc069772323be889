"""What calamine does not tell of a sheet, from the XML of an xlsx or ods file."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # row and column, from 0
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
MAY_HAVE_FAULTS = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
MAY_HAVE_MARKUP = re.compile(rb"-spanned=|:formula=")


@dataclass
class Markup:
    errors: list[str] = field(default_factory=list)  # cells such as #N/A, by their addresses
    uncalculated: list[str] = field(default_factory=list)  # formulas without a saved value
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells


def address(row: int, column: int) -> str:
    """Name a cell as a spreadsheet does, such as B7."""
    letters, number = "", column + 1
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{letters}{row + 1}"


def _sheet_member(archive: zipfile.ZipFile, book: ElementTree.Element, name: str) -> str:
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _xlsx(archive: zipfile.ZipFile, name: str) -> Markup:
    book, markup = ElementTree.fromstring(archive.read("xl/workbook.xml")), Markup()
    member = _sheet_member(archive, book, name)
    if not MAY_HAVE_FAULTS.search(archive.read(member)):
        return markup
    zeros, n_formulas = [], 0
    with archive.open(member) as file:
        for _, row in ElementTree.iterparse(file):
            if not row.tag.endswith("}row"):
                continue
            for cell in row:
                place, kind = cell.get("r", "?"), cell.get("t")
                if kind == "e":
                    markup.errors.append(place)
                elif cell.find("{*}f") is not None:
                    n_formulas, value = n_formulas + 1, cell.findtext("{*}v")
                    if value == "0":
                        zeros.append(place)
                    elif not value and (value is None or kind != "str") and kind != "inlineStr":
                        markup.uncalculated.append(place)
            row.clear()
    # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
    if len(zeros) == n_formulas and book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None:
        markup.uncalculated = zeros
    return markup


def _count(element: ElementTree.Element, what: str) -> int:
    return max(1, int(element.get(f"{TABLE}number-{what}", 1)))


def _note_ods_row(cells: ElementTree.Element, row: int, markup: Markup) -> None:
    column = 0
    for cell in cells:
        last = row + _count(cell, "rows-spanned") - 1, column + _count(cell, "columns-spanned") - 1
        if last != (row, column):
            markup.merged.append(((row, column), last))
        if cell.get(f"{CALC}value-type") == "error":
            markup.errors.append(address(row, column))
        elif cell.get(f"{TABLE}formula") and not (cell.get(f"{OFFICE}value-type") or len(cell)):
            markup.uncalculated.append(address(row, column))
        column += _count(cell, "columns-repeated")


def _ods(archive: zipfile.ZipFile, name: str) -> Markup:
    markup, is_wanted, row = Markup(), False, 0
    if not MAY_HAVE_MARKUP.search(archive.read("content.xml")):
        return markup
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if event == "start" and element.tag == f"{TABLE}table":
                is_wanted, row = element.get(f"{TABLE}name") == name, 0
            elif event == "end" and element.tag == f"{TABLE}table-row":
                if is_wanted:
                    _note_ods_row(element, row, markup)
                row += _count(element, "rows-repeated")
                element.clear()
    return markup


def read_markup(path: str, sheet: str) -> Markup:
    """Look through a sheet. Of xls and xlsb, or of XML that is laid out oddly, nothing is known."""
    try:
        with zipfile.ZipFile(path) as archive:
            return (_ods if "content.xml" in archive.namelist() else _xlsx)(archive, sheet)
    except (zipfile.BadZipFile, ElementTree.ParseError, KeyError, StopIteration, ValueError):
        return Markup()
