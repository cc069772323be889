"""The child process: from a `Conversion` on stdin, a CSV file, and an answer on stdout."""

import contextlib
import csv
import errno
import importlib
import json
import resource
import sys
import time
from collections.abc import Iterable, Sequence

from bkmodes_cli.data.reading import formats
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError

from .request import Conversion

MODULES = {formats.WORKBOOK: "workbooks", formats.ARFF: "arff"}  # else statistics
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _limit(kind: int, amount: int) -> None:
    """Lower a limit, if the system allows. macOS refuses one below what is mapped already."""
    soft, hard = resource.getrlimit(kind)
    if soft == resource.RLIM_INFINITY or amount < soft:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(kind, (amount, hard))


def _convert(request: Conversion) -> Document:
    """Run the format's `convert`, which hands its rows to `write` and returns its findings."""
    module = importlib.import_module(f".{MODULES.get(request.kind, 'statistics')}", __package__)
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_DATA, request.memory)
    granted = resource.getrlimit(resource.RLIMIT_CPU)

    def allow_more_time() -> None:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CPU, granted)
        _limit(resource.RLIMIT_CPU, int(time.process_time()) + request.seconds)

    allow_more_time()
    with open(request.output, "w", encoding="utf-8", errors="replace", newline="") as file:
        writer, left = csv.writer(file), request.output_bytes

        def write(rows: Iterable[Sequence[str]]) -> None:
            nonlocal left
            for row in rows:
                if (left := left - writer.writerow(row)) < 0:
                    raise ValueError(f"its cells come to over {request.output_bytes >> 20:,} MiB")
            allow_more_time()

        return module.convert(request, write)


def _answer(request: Conversion) -> Document:
    try:
        return _convert(request)
    except InputError as error:
        return {"refusal": error.message.parts}
    except MemoryError:
        return {"failure": f"it needed over {request.memory >> 20:,} MiB"}
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_ERRORS:
            return {"errno": error.errno}
        return {"failure": " ".join(str(error).split()).rstrip(".")[:200] or type(error).__name__}


if __name__ == "__main__":
    print("\n" + json.dumps(_answer(Conversion(**json.load(sys.stdin)))))
