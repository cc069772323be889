"""What calamine does not tell of a sheet, from the XML of xlsx and ods or the records of xls."""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

Place = tuple[int, int]  # row and column, from 0
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
MAY_HAVE_FAULTS = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
MAY_HAVE_MARKUP = re.compile(rb"-spanned=|:formula=")
XLS_STREAM = "Workbook\0".encode("utf-16-le")
XLS_FORMULA, XLS_END, XLS_SHEET, XLS_BOOLEAN_OR_ERROR = 0x06, 0x0A, 0x85, 0x205
XLS_ERROR_RESULT, XLS_BLANK_RESULT = 2, 3
ODD_LAYOUT = (
    zipfile.BadZipFile, ElementTree.ParseError, struct.error, LookupError, StopIteration, ValueError
)  # fmt: skip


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


def _xls_stream(content: bytes) -> bytes:
    """Take the workbook's records out of the compound file, whose sectors are chained."""
    size = 1 << content[30]

    def sectors(numbers: Iterable[int]) -> bytes:
        return b"".join(content[(n + 1) * size : (n + 2) * size] for n in numbers if n >= 0)

    def as_numbers(raw: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", raw)]

    def chain(number: int) -> Iterator[int]:
        for _ in range(len(following)):  # a damaged chain may be a circle
            if number < 0:
                return
            yield number
            number = following[number]

    directory, further, n_further = struct.unpack_from("<i16xii", content, 48)
    table_sectors = as_numbers(content[76:512])
    for _ in range(min(n_further, len(content) // size)):
        *more, further = as_numbers(sectors([further]))
        table_sectors += more
    following = as_numbers(sectors(table_sectors))
    for name, first, length in struct.iter_unpack("<64s52xiI4x", sectors(chain(directory))):
        if name.startswith(XLS_STREAM) and length >= 4096:  # a shorter one is stored otherwise
            return sectors(chain(first))[:length]
    return b""


def _xls_records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the data of each record, up to the end of the workbook's head or sheet."""
    while (head := struct.unpack_from("<HH", stream, start))[0] != XLS_END:
        yield head[0], stream[start + 4 : start + 4 + head[1]]
        start += 4 + head[1]


def _xls(content: bytes, place: int) -> Markup:
    stream, markup, n_formulas = _xls_stream(content), Markup(), 0
    sheets = [data for kind, data in _xls_records(stream, 0) if kind == XLS_SHEET]
    for kind, data in _xls_records(stream, int.from_bytes(sheets[place][:4], "little")):
        n_formulas += kind == XLS_FORMULA
        result = data[6] if kind == XLS_FORMULA and data[12:14] == b"\xff\xff" else None
        if result == XLS_ERROR_RESULT or (kind == XLS_BOOLEAN_OR_ERROR and data[7]):
            markup.errors.append(address(*struct.unpack_from("<HH", data)))
        elif result == XLS_BLANK_RESULT:
            markup.uncalculated.append(address(*struct.unpack_from("<HH", data)))
    if len(markup.uncalculated) < n_formulas:  # then the blank ones are true results
        markup.uncalculated = []
    return markup


def read_markup(path: str, sheet: str, place: int) -> Markup:
    """Look through a sheet. Of xlsb, or of a file that is laid out oddly, nothing is known."""
    try:
        if not zipfile.is_zipfile(path):
            return _xls(Path(path).read_bytes(), place)
        with zipfile.ZipFile(path) as archive:
            return (_ods if "content.xml" in archive.namelist() else _xlsx)(archive, sheet)
    except ODD_LAYOUT:
        return Markup()
