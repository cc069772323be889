"""Messages for Python's users: the command line's flags become parameters."""

import contextlib
import re
import sys
import warnings
from collections.abc import Iterator
from types import FrameType

from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress

SAME_NAMES = "categorical|columns|drop|gamma|init|keep|max-items|max-iter|missing|n-init|na|numeric"
SAME_NAMES += "|ordinal|prior|refine|scale|split|time-limit|tolerance|high-cardinality"
QUOTED = r"""(?:'[^']*'|"[^"]*")"""
# In order: the first that fits a place in a message wins.
REWORDINGS = {
    rf"--na ({QUOTED}) --na ({QUOTED})": r"na=[\1, \2]",
    r"--split '([^']+)=/'": r"split={'\1': '/'}",
    rf"--(na|split) ({QUOTED})": r"\1=[\2]",
    r"(?<=add )--split ([^\s']+)(?=\.$)": r"split=['\1']",
    r"--(keep|categorical) COLUMN|--(numeric) LIST": r"\1\2=[...]",
    r"--bin COLUMN:N": "bins={column: n}",
    r"--bin (\S+):(\d+)": r"bins={'\1': \2}",
    r"--bin auto": 'bins="auto"',
    r"--ordinal (\S+)=LOW,\.\.\.,HIGH": r"ordinal={'\1': [low, ..., high]}",
    r"--ordinal size=S,M,L.*": "ordinal={'size': ['S', 'M', 'L']}.",
    r"from a run of K-Modes with --centers": "with the cluster_centers_ of a BKModes as init",
    r"(?<=Add )--model |(?<=add )--model ": "the class ",
    r"(?:--model |(?<=the class ))latent-class": "LatentClass",
    r"(?:--model |(?<=the class ))kprototypes": "BKPrototypes",
    r"--model kmodes": "BKModes",
    r"[Aa]dd the class": "Use",
    r"--high-cardinality top or lump": 'high_cardinality="top" or "lump"',
    r"--(missing|high-cardinality) (ignore|category|top|lump)": r'--\1="\2"',
    r"--refine (\d+)": r"refine=\1",
    r"(?<![\w-])-k (\d+)(?![\d:])": r"n_clusters=\1",
    r"(?<![\w-])-k (\d+):(\d+)": r"n_clusters=(\1, \2)",
    r"(?<![\w-])-k auto": 'n_clusters="auto"',
    r"(?<![\w-])-k\b": "n_clusters",
    r"such as 2:10": "such as (2, 10)",
    r"--fold-case(?= merges)": "fold_case",
    r"--fold-case": "fold_case=True",
    r"--force": "force=True",
    r"--column-weight": "column_weights",
    r"--bin\b": "bins",
    r"--centers": "init",
    r"(?<![\w-])-o\b": "path",
    r"--delimiter, --drop and --columns": "drop",
    r", or check --header and --delimiter": "",
}
OTHER_FLAG = re.compile(r"(?<![\w'-])--[a-z]")


UNNAMED = (
    " Unnamed columns are numbered from 1 here: in a parameter, column 1 is '1', or position 0."
)


def for_python(message: str, is_unnamed: bool = False) -> str:
    if "`bkmodes " in message:  # it speaks of the command on purpose
        return message
    for pattern, replacement in REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    message = re.sub(rf"--({SAME_NAMES})\b", lambda match: match[1].replace("-", "_"), message)
    if is_unnamed and re.search(r"[Cc]olumn\S* (?:[^.]*: )?\d", message):
        message += UNNAMED
    if OTHER_FLAG.search(message):
        return f"{message} Such options go to `bkmodes recode`, whose store can then be X."
    return message


@contextlib.contextmanager
def errors_for_python(is_unnamed: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (for_python(str(error), is_unnamed),)
        raise


class Messages(Progress):
    def __init__(self, verbose: int, is_unnamed: bool = False) -> None:
        self._verbose, self._is_unnamed = verbose, is_unnamed

    def say(self, message: str) -> None:
        if self._verbose:
            print(for_python(message), file=sys.stderr)

    def warn(self, message: str) -> None:
        """At the caller's own line."""
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and frame.f_globals.get("__name__", "").startswith("bkmodes_cli"):
            frame, level = frame.f_back, level + 1
        warnings.warn(for_python(message, self._is_unnamed), stacklevel=level)
