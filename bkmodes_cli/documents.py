"""The versioned JSON files that mark and describe stores, runs and sweeps."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import upgrades
from .errors import InputError
from .system.files import write_whole
from .version import VERSION

Document = dict[str, Any]
FORMAT_VERSION = 3  # the newest that can be read


def stamp(kind: str, format_version: int = 1) -> Document:
    """Begin a document. It gets the oldest format that holds it, for older releases to read."""
    return {"format": f"bkmodes-{kind}", "format_version": format_version, "version": VERSION}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def document_bytes(document: Document) -> bytes:
    """Write one line for each field, or for each item of a list of objects or lists."""

    def encode(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    lines = (f"  {json.dumps(key)}: {encode(value)}" for key, value in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def write_document(path: Path, document: Document) -> None:
    write_whole(path, document_bytes(document))


@contextlib.contextmanager
def damage_reported(path: Path, remedy: str) -> Iterator[None]:
    """Report whatever goes wrong while the body interprets a file as damage to that file."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged ({reason}). {remedy}") from None


def parse_document(text: bytes, path: Path, kind: str) -> Document:
    document = json.loads(text)
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {document['format_version']}, and bkmodes {VERSION} "
            f"reads up to {FORMAT_VERSION}. Upgrade bkmodes."
        )
    if document["format"] != f"bkmodes-{kind}" or document["format_version"] < 1:
        raise ValueError(f"it is not a bkmodes {kind}")
    return upgrades.upgraded(document, kind)


def read_document(path: Path, kind: str, remedy: str) -> Document:
    with damage_reported(path, remedy):
        return parse_document(path.read_bytes(), path, kind)
