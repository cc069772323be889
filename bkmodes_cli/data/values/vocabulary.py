"""The words of all languages together, and patterns that find them."""

import functools
import importlib
import itertools
import pkgutil
import re
from typing import Any

from . import languages
from .language import Language, Words


def _all_languages() -> Language:
    """Import each file in `languages/`, and join them field by field."""
    names = sorted(module.name for module in pkgutil.iter_modules(languages.__path__))
    found = [importlib.import_module(f"{languages.__name__}.{name}").LANGUAGE for name in names]
    fields: list[Any] = [tuple(itertools.chain(*field)) for field in zip(*found, strict=True)]
    return Language(*fields)


WORDS = _all_languages()


def either(words: Words) -> str:
    """Write an expression for any of the words, to be put into a larger one."""
    return f"(?:{'|'.join(words)})"


@functools.cache
def any_of(words: Words) -> re.Pattern[str]:
    """Compile a pattern for any of the words, in any case."""
    return re.compile(either(words), re.IGNORECASE)


@functools.cache
def any_whole_word(words: Words) -> re.Pattern[str]:
    """Do as `any_of`, but find no word inside a longer one."""
    return re.compile(rf"\b{either(words)}\b", re.IGNORECASE)
