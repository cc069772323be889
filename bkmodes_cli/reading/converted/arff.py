"""Weka's ARFF: declared attributes, and then dense or sparse rows."""

import re
from collections.abc import Iterator

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError

from .request import Request, Write

QUOTED = r"'(?:[^'\\]|\\.)*+'|" + r'"(?:[^"\\]|\\.)*+"'
ATTRIBUTE = re.compile(rf"@attribute\s+({QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
TOKEN = re.compile(rf"""{QUOTED}|[{{}},]|%.*|[^\s{{}},%'"][^\s{{}},%]*|['"]""")
IS_PLAIN = re.compile(r"""[^\s{}%'"]*""")
ESCAPE = re.compile(r"\\(.)")
ESCAPED = {"n": "\n", "t": "\t", "r": "\r"}
MISSING = "?"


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


class _Reader:
    def __init__(self) -> None:
        self.names: list[str] = []
        self._zeros: list[str] = []  # what a sparse row leaves out
        self.has_weights = False

    def declare(self, line: str) -> None:
        if not (match := ATTRIBUTE.match(line)):
            raise _BadLine("it is neither an @attribute nor @data")
        kind = _tokens(match[2]) or [""]
        if kind[0].lower() == "relational":
            raise _BadLine("a relational attribute is a table within the table")
        self.names.append(_value([match[1]]))
        zero = "0" if kind[0].lower() in ("numeric", "integer", "real") else ""
        self._zeros.append(_value(_fields(kind[1:-1])[0]) if kind[0] == "{" else zero)

    def _sparse(self, tokens: list[str]) -> list[str]:
        if tokens[-1] != "}":
            raise _BadLine("a brace is not closed")
        row = list(self._zeros)
        for index, *words in filter(None, _fields(tokens[1:-1])):
            if not (index.isdecimal() and int(index) < len(row) and words):
                raise _BadLine(f"{index[:20]!r} is not an attribute's number before a value")
            row[int(index)] = _value(words)
        return row

    def row(self, line: str) -> list[str]:
        if IS_PLAIN.fullmatch(line):
            row = ["" if value == MISSING else value for value in line.split(",")]
        else:
            tokens = _tokens(line)
            if tokens[-4:-2] == [",", "{"] and tokens[-1] == "}":
                tokens, self.has_weights = tokens[:-4], True
            if tokens[:1] == ["{"]:
                return self._sparse(tokens)
            fields = _fields(tokens)  # Weka also takes spaces between the values
            is_spaced = len(fields) == 1 < len(self.names)
            row = [*map(_value, ([token] for token in tokens) if is_spaced else fields)]
        if len(row) == len(self.names) + 1 and not row[-1]:
            row.pop()
        if len(row) != len(self.names):
            raise _BadLine(f"it has {len(row)} value(s) for {len(self.names)} attributes")
        return row


def _lines(request: Request) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are neither blank nor comments."""
    with open(request.path, "rb") as file:
        for number, raw in enumerate(file, 1):
            try:
                line = raw.decode(request.encoding or "utf-8")
            except UnicodeError:
                line = raw.decode("cp1252")
            if (line := line.lstrip("\ufeff").strip()) and line[0] != "%":
                yield number, line


def _rows(request: Request, reader: _Reader) -> Iterator[list[str]]:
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


def convert(request: Request, write: Write) -> Document:
    write(_rows(request, reader := _Reader()))
    unused = f"{request.source} has row weights in braces, which are not used. Make them a column."
    return {"warnings": [[unused]] if reader.has_weights else []}
