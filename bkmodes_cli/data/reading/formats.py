"""Telling a file's format from its first bytes. One that is no table is refused by name."""

import re

from bkmodes_cli.errors import InputError

from .options import TextOptions
from .streams import Stream
from .text.encodings import marked_encoding

TEXT, JSON_LINES, ARFF = "delimited text", "JSON Lines", "ARFF"
PARQUET, ORC, ARROW, ARROW_STREAM, NUMPY = "Parquet", "ORC", "Arrow", "an Arrow stream", "NumPy"
PLINK, SPARSE = "PLINK", "a sparse matrix"
WORKBOOK, STATA = "a workbook", "Stata"
SPSS, SPSS_PORTABLE, SAS, SAS_TRANSPORT = "SPSS", "SPSS portable", "SAS", "SAS transport"
STATISTICS = (STATA, SPSS, SPSS_PORTABLE, SAS, SAS_TRANSPORT)
WITH_OWN_NAMES = (JSON_LINES, ARFF, ORC, PLINK, *STATISTICS)

START_BYTES = 1 << 16
COMMENT_STARTS = (b"#", b"%", b"//", b"```")
CONTROL = rb"[\0-\x08\x0e-\x1f]"  # which no text has
BINARY_STARTS = {
    PARQUET: rb"PAR1[^A-Za-z0-9,;_]|PARE.{0,3}\0",  # the second has an encrypted footer
    ORC: rb"ORC.{0,60}" + CONTROL,
    ARROW: rb"ARROW1\0",
    ARROW_STREAM: rb"\xff\xff\xff\xff",
    NUMPY: rb"\x93NUMPY",
    PLINK: rb"l\x1b(?:[\0\1]|\Z)",
    SPARSE: rb"PK\x03\x04.{26}\w+\.npy",  # by the name of its first member
    WORKBOOK: rb"\xd0\xcf\x11\xe0|PK\x03\x04",  # any other zip file has been unpacked
    SPSS: rb"\$FL[23]",
    SPSS_PORTABLE: rb".{0,200}ASCII SPSS PORT FILE",
    STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0-\x01]",
    SAS: rb"\0{12}\xc2\xea\x81\x60",
    SAS_TRANSPORT: rb"HEADER RECORD\*{7}LIB",
}
TEXT_STARTS = {
    # Comments, and lines without keys, may come first.
    JSON_LINES: rb"(?:\s++|(?:#|%|//|```)[^\r\n]*+|null\b|\{\s*\})*+"
    + rb'\{[ \t]*"(?:[^"\\\n]|\\.)*+"[ \t]*:',
    ARFF: rb"(?:\s++|%[^\r\n]*+)*+(?i:@relation)\s",
}
# What each is called, and the way from it to a table.
OTHER_BINARY = {
    rb".{257}ustar[\0 ]": ("a tar archive", "Unpack it and name the files to read."),
    rb"X\n\0\0\0[\2\3]|RD[XA][23]\n|A\n[23]\n\d{6}\n\d{6}\n": (
        "R data (.rds or .RData)",
        'In R, save the data frame with write.csv(x, "t.csv") or arrow::write_parquet.',
    ),
    rb"l\x1b[\2-\4\x10\x11]": ("PLINK 2's .pgen", "Make a .bed of it with `plink2 --make-bed`."),
    rb"BCF[\2\4]": ("BCF, a binary VCF", "Make a row for each sample with `plink2 --export A`."),
    rb"\0{12}\xc2\xea\x81\x63": ("a SAS catalog of labels", "Give the .sas7bdat file beside it."),
    rb"SQLite format 3\0": ("an SQLite database", "Export a table with `sqlite3 -csv -header`."),
    rb"\x89HDF\r\n": ("HDF5", "Save its table as CSV or Parquet."),
    rb"Obj\x01": ("Avro", "Save it as Parquet."),
    rb"%PDF-\d": ("a PDF document", "Get the table as CSV or as a workbook."),
    rb"\x80[\2-\5][\x95c}\]]": ("a Python pickle", "Save the table as CSV or Parquet."),
}
OTHER_TEXT = {
    rb"##fileformat=VCF": (
        "VCF, which has a line for each variant",
        "A table needs a row for each sample: make one with `plink2 --vcf FILE --export A`.",
    ),
    rb"[>;][^\n]*\n(?:[ACGTUNacgtun-]{8,}|[A-Z*-]{20,})\r?(?:\n|\Z)": (
        "FASTA",
        "A table needs a row for each sequence and a column for each position: align the "
        "sequences, and write them as CSV.",
    ),
    rb"@[^\n]*\n[ACGTN]{8,}\r?\n\+": ("FASTQ", "Reads are no table; call their variants first."),
    rb'\s*\[\s*\{\s*"': ("one JSON array", "Make JSON Lines of it with `jq -c '.[]'`."),
    rb'\s*\{\s*"[^"]*"\s*:': ("one JSON document", "Save its rows as JSON Lines or CSV."),
    rb"\s*(?i:<\?xml|<!DOCTYPE|<html)": ("XML or HTML", "Save the table as CSV."),
}


def _begins(pattern: bytes, start: bytes) -> bool:
    return bool(re.match(pattern, start, re.DOTALL))


def _refuse_any(others: dict[bytes, tuple[str, str]], start: bytes, source: str) -> None:
    for pattern, (name, way) in others.items():
        if _begins(pattern, start):
            raise InputError(f"{source} looks like {name}, and is not read. {way}")


def recognise(stream: Stream, options: TextOptions) -> str:
    """Return the file's format. With a given delimiter or lines to skip, any text is a table."""
    start = stream.peek(START_BYTES)
    for kind, pattern in BINARY_STARTS.items():
        if _begins(pattern, start):
            return kind
    _refuse_any(OTHER_BINARY, start, stream.source)
    if encoding := marked_encoding(start):
        start = start.decode(encoding, "replace").lstrip("\ufeff").encode()
    for kind, pattern in TEXT_STARTS.items():
        if options.delimiter is None and _begins(pattern, start):
            return kind
    if options.delimiter is None and not options.skip_rows:
        _refuse_any(OTHER_TEXT, start, stream.source)
    return TEXT
