"""Every command in the README and docs/ runs, unless its block says what it needs.

Where a `text` block follows, that is what it prints. A line `...` there stands for any lines.
"""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support import ROOT

from bkmodes_cli.cli.main import COMMANDS, _parser
from bkmodes_cli.models.kmodes.starts import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = ROOT / "docs/reference"

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.name)
def test_commands(page, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    printed = None
    for language, indented in BLOCK.findall(page.read_text()):
        code = textwrap.dedent(indented)
        if language == "text":
            shown = re.split(r"^\.\.\.\n", code, flags=re.MULTILINE)
            assert re.fullmatch("(?:.*\n)*".join(map(re.escape, shown)), printed), printed
            continue
        if code.startswith("# Needs "):
            assert all(
                (ROOT / path).exists() for path in re.findall(r"(?:scripts|configs)/[\w./-]+", code)
            )
            continue
        line = {"sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}[language]
        done = subprocess.run([*line, code], capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        printed = done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def flags_of(command):
    """Collect the flags of a command, and of all commands under it."""
    names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
    below = map(flags_of, getattr(command, "commands", {}).values())
    return {name for name in names if name.startswith("-")}.union(*below)


def flags_described(page):
    """List the flags in the first cells of a page's tables of options."""
    tables = re.findall(r"^\| option \|.*\n((?:\|.*\n)+)", page.read_text(), re.MULTILINE)
    cells = re.findall(r"^\| (.*?) \| ", "".join(tables), re.MULTILINE)
    return re.findall(r"`(--?[a-z][a-z-]*)", " ".join(cells))


def test_each_option_is_described_once_in_the_reference():
    commands = dict(_parser(tuple(COMMANDS)).commands)
    of_generate = flags_of(commands.pop("generate"))  # its --columns, -k and --truth are its own
    flags = {"-h", "--help", "--version"}.union(*map(flags_of, commands.values()))
    described = {page.name: flags_described(page) for page in REFERENCE.glob("*.md")}
    assert of_generate - flags <= set(described.pop("generate.md")) <= of_generate
    assert sorted(flag for own in described.values() for flag in own) == sorted(flags)


def test_every_command_start_and_page_is_listed():
    assert all(f"`{name}" in (REFERENCE / "commands.md").read_text() for name in COMMANDS)
    assert all(f"`{name}`" in (REFERENCE / "methods.md").read_text() for name in METHODS)
    index = ROOT / "docs/README.md"
    linked = {index.parent / target for target in re.findall(r"\]\((.*?)\)", index.read_text())}
    assert linked == {*index.parent.rglob("*.md")} - {index}


@pytest.mark.parametrize("command", ["", "fit", "sweep", "report", "generate", "generate baskets"])
def test_help_reads_cleanly(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(command, "--help")
    assert not re.search(r"<(bool|list|int|str|path)|VALUE  .*None|[{}]", text, re.IGNORECASE)
    assert max(map(len, text.splitlines())) <= 80
    assert ("Examples:\n  bkmodes fit" in text) == (command in ("", "fit"))
