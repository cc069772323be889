"""A run's `request`: all that decides its files. Two calls with the same one are the same call."""

from pathlib import Path

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError

DIGESTS = ("data", "identity", "table")  # of the data; older runs lack the later ones
OTHER_DATA = "other data or reading options"
DIFFERENCES = {
    **dict.fromkeys(DIGESTS, OTHER_DATA),
    "centers": "other starting centers",
    "least_k": "another -k",
    "k_is_auto": "another -k",
}


def difference(saved: Document, request: Document, among: list[str] | None = None) -> str | None:
    """Say what `saved` was made with that `request` is not. An absent option has its default."""
    for key in among or ["model", *request, *saved]:
        if key in DIGESTS and not (key in saved and key in request):
            continue
        if saved.get(key) != request.get(key):
            what = f"{key} {saved[key]}" if key in saved else f"the default {key}"
            return DIFFERENCES.get(key, what)
    return None


def not_resumable(path: Path, made_with: str) -> InputError:
    return InputError(
        f"{path} was made with {made_with}, so it cannot be resumed. Repeat the first call, "
        "choose another -o, or add --force to start afresh."
    )


def require_same(path: Path, saved: Document, request: Document) -> None:
    if made_with := difference(saved, request):
        raise not_resumable(path, made_with)
