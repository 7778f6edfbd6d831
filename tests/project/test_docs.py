"""The manual is true: its snippets run, its links lead somewhere, and it names every command."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import cellfmu
from cellfmu.cli import COMMANDS
from cellfmu.cli.options import Parser
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@EACH_PAGE
def test_the_snippets_run(page, tmp_path):
    """In page order and from an empty folder: sh and python blocks run, and a toml block that starts with its file's
    name is saved. CELLFMU_INSTALLED may name the Python of another installation to run them in, as CI does."""
    python, environment = Path(os.environ.get("CELLFMU_INSTALLED") or sys.executable), dict(os.environ)
    environment["PATH"] = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in BLOCK.findall(page.read_text()):
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
            (tmp_path / named[1]).write_text(code)
        elif language in ("sh", "python"):
            words = ["bash", "-ec", code] if language == "sh" else [python, "-c", code]
            done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@EACH_PAGE
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in PAGES[0].read_text()] == []


def test_the_fmu_reference_is_current():
    maker = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert maker["page"]() == maker["PAGE"].read_text(), "run python docs/make_reference.py"


def test_every_command_and_public_name_is_documented_and_every_option_has_help():
    listing = (ROOT / "docs" / "commands.md").read_text()
    for command, declare in COMMANDS:
        declare(parser := Parser())
        assert f"`cellfmu {command.__name__}`" in listing
        assert [action.dest for action in parser._actions if not action.help] == []
    api = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in cellfmu.__all__ if f"`{name}" not in api or not getattr(cellfmu, name).__doc__] == []
