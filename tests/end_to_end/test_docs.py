"""Every command in the README and docs/ runs, unless its block says what it needs.

Where a `text` block follows, that is what it prints.
"""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support import ROOT

from bkmodes_cli.models.kmodes.starts import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

TIMES = re.compile(r"^(\d+\.\d+ s: startup|Compiling|Wrote .* in \d).*\n", re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.name)
def test_commands(page, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    printed = None
    for language, indented in BLOCK.findall(page.read_text()):
        code = textwrap.dedent(indented)
        if language == "text":  # what the block before it prints, but for its seconds
            assert TIMES.sub("", printed) == TIMES.sub("", code)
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_option_and_method_is_documented(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    docs = "".join(page.read_text() for page in PAGES)
    commands = [
        "fit",
        "recode",
        "init",
        "evaluate",
        "predict",
        "report",
        "sweep",
        "generate planted",
    ]
    options = set(re.findall(r"--[a-z][a-z-]+", "".join(cli(name, "--help") for name in commands)))
    assert {option for option in options if option not in docs} == {
        "--output",
        "--seeds",
        "--silhouette",
    }
    assert all(f"`{name}`" in (ROOT / "docs/reference/methods.md").read_text() for name in METHODS)


@pytest.mark.parametrize("command", ["", "fit", "sweep", "report", "generate", "generate baskets"])
def test_help_reads_cleanly(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(command, "--help")
    assert not re.search(r"<(bool|list|int|str|path)|VALUE  .*None|[{}]", text, re.IGNORECASE)
    assert max(map(len, text.splitlines())) <= 80
    assert ("Examples:\n  bkmodes fit" in text) == (command in ("", "fit"))
