"""--help, laid out here so that it reads the same under every typer."""

import inspect
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from .plain_values import PlainValues

WIDEST, NAME_WIDTH = 100, 28


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _name_of(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar or parameter.name.upper())
    names = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar or 'VALUE'}"


def _meaning_of(parameter: Any) -> str:
    default = parameter.default
    if parameter.required and not _is_argument(parameter):
        return f"{parameter.help} Required."
    is_shown = type(default) in (int, float, str) and default != ""
    return f"{parameter.help or ''} Default: {default}." if is_shown else parameter.help or ""


def _entry(name: str, meaning: str, width: int) -> Iterator[str]:
    lines = textwrap.wrap(meaning, width - NAME_WIDTH, break_on_hyphens=False) or [""]
    if len(name) + 4 > NAME_WIDTH:
        lines.insert(0, "")
    yield f"  {name:<{NAME_WIDTH - 2}}{lines[0]}".rstrip()
    yield from (" " * NAME_WIDTH + line for line in lines[1:])


def _panel_of(entry: Any, default: str) -> str:
    title = getattr(entry, "rich_help_panel", None)
    return title if isinstance(title, str) else default


def _sections(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = {}
    for name, each in getattr(command, "commands", {}).items():
        summary = " ".join(inspect.cleandoc(each.help or "").split("\n\n")[0].split())
        sections.setdefault(_panel_of(each, "Commands"), []).append((name, summary))
    for parameter in sorted(command.get_params(context), key=_is_argument, reverse=True):
        title = _panel_of(parameter, "Options")
        entries = sections.setdefault("Arguments" if _is_argument(parameter) else title, [])
        entries.append((_name_of(parameter), _meaning_of(parameter)))
    return sections


class _PlainHelp:
    """Prints plain help. An indented paragraph of a docstring (examples) is not wrapped."""

    def collect_usage_pieces(self: Any, context: Any) -> list[str]:
        if hasattr(self, "commands"):
            return ["COMMAND", "[OPTIONS]"]
        arguments = filter(_is_argument, self.get_params(context))
        return [
            *(_name_of(a) if a.required else f"[{_name_of(a)}]" for a in arguments),
            "[OPTIONS]",
        ]

    def format_help(self: Any, context: Any, formatter: Any) -> None:
        width = max(2 * NAME_WIDTH, min(WIDEST, shutil.get_terminal_size().columns))
        parts = [" ".join(["Usage:", context.command_path, *self.collect_usage_pieces(context)])]
        for text in inspect.cleandoc(self.help or "").split("\n\n"):
            parts.append(text if "\n  " in text else textwrap.fill(text, width))
        for title, entries in _sections(self, context).items():
            lines = (line for entry in entries for line in _entry(*entry, width))
            parts.append("\n".join([f"{title}:", *lines]))
        print("\n\n".join(parts))


class Command(_PlainHelp, PlainValues, TyperCommand):
    pass


class Group(_PlainHelp, PlainValues, TyperGroup):
    pass
