"""Writing rows as the simplest .xlsx workbook: one sheet of texts and whole numbers."""

import zipfile
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

MAX_ROWS = 1 << 20  # that Excel opens
SHEET = "xl/worksheets/sheet1.xml"
SCHEMAS = "http://schemas.openxmlformats.org"
SPREADSHEET = f"{SCHEMAS}/spreadsheetml/2006/main"
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
MEDIA_TYPE = "application/vnd.openxmlformats-"


def _link(kind: str, target: str) -> str:
    return (
        f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
        f'<Relationship Id="link" Type="{RELATIONS}/{kind}" Target="{target}"/></Relationships>'
    )


def _content_type(part: str, kind: str) -> str:
    media_type = f"{MEDIA_TYPE}officedocument.spreadsheetml.{kind}+xml"
    return f'<Override PartName="/{part}" ContentType="{media_type}"/>'


# The parts that lead a reader from the archive to the sheet.
FRAME = {
    "[Content_Types].xml": (
        f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{MEDIA_TYPE}package.relationships+xml"/>'
        f"{_content_type('xl/workbook.xml', 'sheet.main')}{_content_type(SHEET, 'worksheet')}"
        "</Types>"
    ),
    "_rels/.rels": _link("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _link("worksheet", SHEET.removeprefix("xl/")),
    "xl/workbook.xml": (
        f'<workbook xmlns="{SPREADSHEET}" xmlns:r="{RELATIONS}">'
        '<sheets><sheet name="Sheet1" sheetId="1" r:id="link"/></sheets></workbook>'
    ),
}


def _cell(text: str) -> str:
    if text.isdecimal():
        return f"<c><v>{text}</v></c>"
    return f'<c t="inlineStr"><is><t>{escape(text)}</t></is></c>' if text else "<c/>"


def _member(name: str) -> zipfile.ZipInfo:
    """Describe a compressed member without today's date, so that a seed fixes the file's bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    return member


def write_workbook(path: Path, rows: Iterable[list[str]]) -> None:
    """Write up to MAX_ROWS rows. A cell of digits becomes a number."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in FRAME.items():
            archive.writestr(_member(name), xml)
        with archive.open(_member(SHEET), "w") as sheet:
            sheet.write(f'<worksheet xmlns="{SPREADSHEET}"><sheetData>'.encode())
            for number, row in enumerate(rows, 1):
                sheet.write(f'<row r="{number}">{"".join(map(_cell, row))}</row>'.encode())
            sheet.write(b"</sheetData></worksheet>")
