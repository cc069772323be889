"""Writing SAS' own files, through the C library that pyreadstat holds but offers no call for."""

import ctypes
from ctypes import c_double, c_long, c_void_p
from pathlib import Path

from pyreadstat import _readstat_writer

LIBRARY = ctypes.CDLL(_readstat_writer.__file__)
SINK = ctypes.CFUNCTYPE(ctypes.c_ssize_t, c_void_p, ctypes.c_size_t, c_void_p)
STRING, DOUBLE = 0, 5


def call(name, *arguments):
    function = getattr(LIBRARY, f"readstat_{name}")
    function.restype = c_void_p
    return c_void_p(function(*(a.encode() if isinstance(a, str) else a for a in arguments)))


def write(path, fill):
    pieces = []
    sink = SINK(lambda data, size, _: pieces.append(ctypes.string_at(data, size)) or size)
    call("set_data_writer", writer := call("writer_init"), sink)
    fill(writer)
    call("end_writing", writer)
    call("writer_free", writer)
    Path(path).write_bytes(b"".join(pieces))


def typed(value):
    return ("string", value) if isinstance(value, str) else ("double", c_double(value))


def write_data(path, columns, formats):
    def fill(writer):
        variables = []
        for name, values in columns.items():
            kind = STRING if isinstance(values[0], str) else DOUBLE
            variables.append(call("add_variable", writer, name, kind, c_long(8)))
            call("variable_set_format", variables[-1], formats[name])
        rows = list(zip(*columns.values(), strict=True))
        call("begin_writing_sas7bdat", writer, None, c_long(len(rows)))
        for row in rows:
            call("begin_row", writer)
            for variable, (kind, value) in zip(variables, map(typed, row), strict=True):
                call(f"insert_{kind}_value", writer, variable, value)
            call("end_row", writer)

    write(path, fill)


def write_catalog(path, formats):
    def fill(writer):
        for name, labels in formats.items():
            own = call("add_label_set", writer, STRING if name[0] == "$" else DOUBLE, name)
            for (kind, code), label in zip(map(typed, labels), labels.values(), strict=True):
                call(f"label_{kind}_value", own, code, label)
        call("begin_writing_sas7bcat", writer, None)

    write(path, fill)
