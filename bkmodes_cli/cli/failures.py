"""How a failure becomes one line and an exit status."""

import errno
import sys

from bkmodes_cli.errors import BkmodesError
from bkmodes_cli.reports.terminal import safe
from bkmodes_cli.system.signals import Interrupted


def explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, Interrupted):
        return error.message, error.exit_status
    if isinstance(error, BkmodesError):
        return str(error), error.exit_status
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return "Out of memory. Ask for more, lower K, or set --max-memory to use scratch files.", 1
    if isinstance(error, OSError):
        reason, place = error.strerror or error, f" ({error.filename})" if error.filename else ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space, or point -o and --scratch at a larger disk."
            return f"The disk is full, or a quota is reached: {reason}{place}. {remedy}", 1
        return f"{reason}{place}. Check the path and its permissions.", 1
    remedy = "This is a fault in bkmodes; BKMODES_TRACEBACK=1 shows where."
    return f"{type(error).__name__}: {error}. {remedy}", 1


def report_failure(error: BaseException, prefix: str = "") -> int:
    message, status = explain(error)
    kind = "" if isinstance(error, Interrupted) else "error: "
    print(f"{kind}{prefix}{safe(message)}", file=sys.stderr, flush=True)
    return status
