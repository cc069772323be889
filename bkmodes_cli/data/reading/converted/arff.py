"""Weka's ARFF: declared attributes, and then dense or sparse rows."""

import re
from collections.abc import Iterator

from bkmodes_cli.data.reading.text.encodings import MARKED_BYTES, marked_encoding
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError

from .request import Conversion, Write

QUOTED = r"'(?:[^'\\]|\\.)*+'|" + r'"(?:[^"\\]|\\.)*+"'
ATTRIBUTE = re.compile(rf"@attribute\s+({QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
TOKEN = re.compile(rf"""{QUOTED}|[{{}},]|%.*|[^\s{{}},%'"][^\s{{}},%]*|['"]""")
IS_PLAIN = re.compile(r"""[^\s{}%'"]*""")
ESCAPE = re.compile(r"\\(.)")
ESCAPED = {"n": "\n", "t": "\t", "r": "\r"}
MISSING = "?"
MAX_NUMBERS = 1000  # whose spellings a column remembers; one with more has no categories


class _BadLine(Exception):
    pass


def _value(words: list[str]) -> str:
    if "'" in words or '"' in words:
        raise _BadLine("a quote is not closed")
    if len(words) == 1 and words[0][0] in "'\"":
        return ESCAPE.sub(lambda match: ESCAPED.get(match[1], match[1]), words[0][1:-1])
    return "" if words == [MISSING] else " ".join(words)


def _tokens(line: str) -> list[str]:
    return [token for token in TOKEN.findall(line) if token[0] != "%"]


def _fields(tokens: list[str]) -> list[list[str]]:
    fields: list[list[str]] = [[]]
    for token in tokens:
        if token == ",":
            fields.append([])
        else:
            fields[-1].append(token)
    return fields


def _words(tokens: list[str]) -> list[str]:
    """Split as Weka does, to which commas and spaces are alike."""
    return [token for token in tokens if token != ","]


class _Reader:
    def __init__(self) -> None:
        self.names: list[str] = []
        self.are_nominal: list[bool] = []
        self._zeros: list[str] = []  # what a sparse row leaves out
        self._numbers: dict[int, dict[float, str]] = {}  # of numeric attributes, as first written
        self.has_weights = False

    def declare(self, line: str) -> None:
        if not (match := ATTRIBUTE.match(line)):
            raise _BadLine("it is neither an @attribute nor @data")
        kind, *listed = _words(_tokens(match[2])) or [""]
        if kind.lower() == "relational":
            raise _BadLine("a relational attribute is a table within the table")
        if is_numeric := kind.lower() in ("numeric", "integer", "real"):
            self._numbers[len(self.names)] = {}
        self.names.append(_value([match[1]]))
        self.are_nominal.append(kind == "{")
        if kind == "{":
            self._zeros.append(_value(listed[:-1][:1]))
        else:
            self._zeros.append("0" if is_numeric else "")

    def _sparse(self, tokens: list[str]) -> list[str]:
        if tokens[-1] != "}":
            raise _BadLine("a brace is not closed")
        row, words = list(self._zeros), _words(tokens[1:-1])
        pairs = [words[start : start + 2] for start in range(0, len(words), 2)]
        if len(words) % 2 or not all(index.isdecimal() for index, _ in pairs):
            pairs = _fields(tokens[1:-1])  # a value has spaces, and no quotes
        for index, *value in filter(None, pairs):
            if not (index.isdecimal() and int(index) < len(row) and value):
                raise _BadLine(f"{index[:20]!r} is not an attribute's number before a value")
            row[int(index)] = _value(value)
        return row

    def _dense(self, tokens: list[str]) -> list[str]:
        """Split as Weka does. Only if that does not fit may a value have spaces, or be empty."""
        fields, words, n = _fields(tokens), _words(tokens), len(self.names)
        has_gap = len(fields) == n and not all(fields[:-1])
        return [
            *map(_value, ([word] for word in words) if len(words) == n and not has_gap else fields)
        ]

    def _cells(self, line: str) -> list[str]:
        if IS_PLAIN.fullmatch(line) and line.count(",") == len(self.names) - 1:
            return ["" if value == MISSING else value for value in line.split(",")]
        tokens = _tokens(line)
        if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
            tokens, self.has_weights = tokens[: -4 if tokens[-4] == "," else -3], True
        return self._sparse(tokens) if tokens[:1] == ["{"] else self._dense(tokens)

    def row(self, line: str) -> list[str]:
        row = self._cells(line)
        if len(row) == len(self.names) + 1 and not row[-1]:
            row.pop()
        if len(row) != len(self.names):
            raise _BadLine(f"it has {len(row)} value(s) for {len(self.names)} attributes")
        for place, spellings in self._numbers.items():
            row[place] = _first_spelling(spellings, row[place])
        return row


def _first_spelling(spellings: dict[float, str], text: str) -> str:
    """Write a number as it was first written, since 1 and 1.0 are one value."""
    try:
        number = float(text)
    except ValueError:
        return text
    if len(spellings) < MAX_NUMBERS and abs(number) < 2**53:
        spellings.setdefault(number, text)
    return spellings.get(number, text)


def _decoded(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeError:
        return raw.decode("cp1252")


def _lines(request: Conversion) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are neither blank nor comments."""
    with open(request.path, "rb") as start:
        marked = marked_encoding(start.read(MARKED_BYTES))
    is_wide, encoding = marked not in (None, "utf-8"), request.encoding or marked
    with open(request.path, encoding=marked if is_wide else "latin-1") as file:
        for number, line in enumerate(file, 1):
            if not is_wide:
                line = _decoded(line.encode("latin-1"), encoding or request.usual_encoding)
            if (line := line.lstrip("\ufeff").strip()) and line[0] != "%":
                yield number, line


def _rows(request: Conversion, reader: _Reader) -> Iterator[list[str]]:
    is_in_data = False
    for number, line in _lines(request):
        try:
            if is_in_data:
                yield reader.row(line)
            elif is_in_data := line.lower().startswith("@data"):
                yield reader.names
            elif not line.lower().startswith("@relation"):
                reader.declare(line)
        except _BadLine as fault:
            raise InputError(f"{request.source}, line {number}: {fault}. Mend the line.") from None
    if not is_in_data:
        raise ValueError("it has no @data")


def convert(request: Conversion, write: Write) -> Document:
    write(_rows(request, reader := _Reader()))
    unused = f"{request.source} has row weights in braces, which are not used. Make them a column."
    columns = [{"is_categorical": is_nominal} for is_nominal in reader.are_nominal]
    return {"columns": columns, "warnings": [[unused]] if reader.has_weights else []}
