"""Having a file converted by a child process, which a damaged one can crash without harm."""

import contextlib
import importlib.util
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.reading import formats
from bkmodes_cli.reading.parts import Part, ReadContext
from bkmodes_cli.reading.streams import Stream
from bkmodes_cli.reading.text.delimited import text_part
from bkmodes_cli.store.columns import trim
from bkmodes_cli.system.background import python_path

from .request import Request

CHILD = [sys.executable, "-P", "-m", "bkmodes_cli.reading.converted.child"]


def _require_library(kind: str, source: str) -> None:
    library = {formats.WORKBOOK: "python_calamine", formats.ARFF: None}.get(kind, "pyreadstat")
    if library and not importlib.util.find_spec(library):
        raise InputError(
            f"{source} is {kind}, which needs the `formats` extra. In bkmodes' checkout, run: "
            f'pip install ".[formats]"; or anywhere: pip install {library.replace("_", "-")}'
        )


def _message(parts: list[Any]) -> Message:
    """Rebuild a message of the child's. In JSON, an option is a list."""
    return Message(*(part if isinstance(part, str) else Option(*part) for part in parts))


def _convert(request: Request) -> Document:
    """Run the child process, and return what its `convert` returned."""
    done = subprocess.run(
        CHILD,
        input=json.dumps(request._asdict()).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": python_path(), "OPENBLAS_NUM_THREADS": "1"},
    )
    answer = {} if done.returncode else json.loads(done.stdout.splitlines()[-1])
    if "errno" in answer:
        raise OSError(answer["errno"], os.strerror(answer["errno"]), request.output)
    if "refusal" in answer:
        raise InputError(_message(answer["refusal"]))
    if done.returncode or "failure" in answer:
        is_slow = done.returncode == -signal.SIGXCPU
        reason = answer.get("failure") or (
            f"it took over {request.seconds:,} seconds"
            if is_slow
            else f"its reader crashed, or needed over {request.memory >> 20:,} MiB"
        )
        stray = " Delete any stray cell far from the table." * (request.kind == formats.WORKBOOK)
        raise InputError(
            f"{request.source} looks like {request.kind}, but is damaged or oversized ({reason})."
            f"{stray} Export it again, or save it as CSV."
        )
    return answer


def converted_part(
    kind: str, path: Path, source: str, reading: ReadContext, cleanup: contextlib.ExitStack
) -> Part:
    _require_library(kind, source)
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir=reading.scratch))
    text, output = reading.text, str(Path(folder) / "table.csv")
    sheets = text.sheet, reading.known("sheet")
    answer = _convert(Request(kind, str(path), source, output, text.encoding, *sheets))
    for warning in answer.get("warnings", ()):
        reading.warn(_message(warning))
    text = replace(text, delimiter=",", encoding="utf-8")
    if kind != formats.WORKBOOK:
        text = replace(text, header=True, header_rows=1, skip_rows=0)
    file = cleanup.enter_context(io.FileIO(output))
    stream, size = Stream(source, file), max(1, os.path.getsize(output))
    stream.share_read = lambda: file.tell() / size
    part = text_part(stream, replace(reading, text=text))
    part.form |= {"format": kind, "delimiter": None} | answer.get("form", {})
    part.questions |= {trim(name): text for name, text in answer.get("questions", {}).items()}
    return part
