"""SPSS, Stata and SAS files, by pyreadstat. A value's label is its category."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyreadstat

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option
from bkmodes_cli.reading import formats

from .request import Request, Write, cell_text

READERS: dict[str, Callable[..., Any]] = {
    formats.SPSS: pyreadstat.read_sav,
    formats.SPSS_PORTABLE: pyreadstat.read_por,
    formats.STATA: pyreadstat.read_dta,
    formats.SAS: pyreadstat.read_sas7bdat,
    formats.SAS_TRANSPORT: pyreadstat.read_xport,
}
# Of one reading. Each must pass over the rows before its own, so a large file gets larger ones.
FEWEST_CELLS, BYTES_EACH_CELL = 1 << 21, 32


def _sas_labels(request: Request, formats_of: dict[str, str]) -> dict[str, dict[Any, str]]:
    """SAS keeps them in a catalog beside the data."""
    data = Path(request.source)
    for path in (data.with_suffix(".sas7bcat"), data.with_name("formats.sas7bcat")):
        if path.is_file():
            known = pyreadstat.read_sas7bcat(path, output_format="dict")[1].value_labels
            return {name: known[own] for name, own in formats_of.items() if own in known}
    return {}


def _texts(values: Any, labels: dict[Any, str]) -> list[str]:
    values = values if isinstance(values, list) else values.tolist()
    known = {value: labels.get(value) or cell_text(value) for value in set(values)}
    return [known[value] for value in values]


def _convert(request: Request, write: Write) -> Document:
    read = functools.partial(READERS[request.kind], request.path, output_format="dict")
    if request.encoding and request.kind != formats.SPSS_PORTABLE:
        read = functools.partial(read, encoding=request.encoding)
    meta = read(metadataonly=True)[1]
    names, labels = meta.column_names, meta.variable_value_labels
    if request.kind == formats.SAS:
        labels = _sas_labels(request, meta.variable_to_label)
    write([names])
    n_cells = max(FEWEST_CELLS, Path(request.path).stat().st_size // BYTES_EACH_CELL)
    size, n_read = n_cells // len(names) + 1, 0
    while n_read % size == 0 and n_read != meta.number_rows:
        columns = read(row_offset=n_read, row_limit=size)[0]
        if not (n_rows := len(columns[names[0]])):
            break
        write(zip(*(_texts(columns[name], labels.get(name, {})) for name in names), strict=True))
        n_read += n_rows
    if n_read < (meta.number_rows or 0):
        raise ValueError(f"{n_read:,} of {meta.number_rows:,} rows were read")
    if request.kind == formats.SAS_TRANSPORT and Path(request.path).stat().st_size % 80:
        raise ValueError("it ends within a record")
    questions = meta.column_names_to_labels
    return {"questions": {name: text for name, text in questions.items() if text and text != name}}


def convert(request: Request, write: Write) -> Document:
    """pyreadstat gives declared missing values as None or NaN."""
    try:
        return _convert(request, write)
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if not isinstance(error, UnicodeError) and "encoding" not in str(error):
            raise
        raise InputError(
            f"{request.source} has text that cannot be decoded. It is damaged, or needs ",
            Option("encoding"),
            ", such as latin1.",
        ) from None
