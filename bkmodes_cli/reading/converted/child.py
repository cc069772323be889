"""The child process: an `Order` on stdin, a CSV file in scratch space, and an answer on stdout."""

import csv
import errno
import importlib
import json
import resource
import sys
import time
from collections.abc import Iterable, Sequence

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading import formats

from .order import Order

MODULES = {formats.WORKBOOK: "workbooks", formats.ARFF: "arff"}  # else statistics
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _limit(kind: int, amount: int) -> None:
    soft, hard = resource.getrlimit(kind)
    if soft == resource.RLIM_INFINITY or amount < soft:
        resource.setrlimit(kind, (amount, hard))


def _convert(order: Order) -> Document:
    """A module's `convert` hands its rows to `write`, and returns what else it has to say."""
    module = importlib.import_module(f".{MODULES.get(order.kind, 'statistics')}", __package__)
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_DATA, order.memory)
    granted = resource.getrlimit(resource.RLIMIT_CPU)

    def allow_more_time() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, granted)
        _limit(resource.RLIMIT_CPU, int(time.process_time()) + order.seconds)

    allow_more_time()
    with open(order.output, "w", encoding="utf-8", errors="replace", newline="") as file:
        writer, left = csv.writer(file), order.output_bytes

        def write(rows: Iterable[Sequence[str]]) -> None:
            nonlocal left
            for row in rows:
                if (left := left - writer.writerow(row)) < 0:
                    raise ValueError(f"its cells come to over {order.output_bytes >> 20:,} MiB")
            allow_more_time()

        return module.convert(order, write)


def _answer(order: Order) -> Document:
    try:
        return _convert(order)
    except InputError as error:
        return {"refusal": error.message.parts}
    except MemoryError:
        return {"failure": f"it needed over {order.memory >> 20:,} MiB"}
    except Exception as error:
        if isinstance(error, OSError) and error.errno in DISK_ERRORS:
            return {"errno": error.errno}
        return {"failure": " ".join(str(error).split()).rstrip(".")[:200] or type(error).__name__}


if __name__ == "__main__":
    print("\n" + json.dumps(_answer(Order(**json.load(sys.stdin)))))
