"""The manual's code and commands run, its links lead somewhere, and its reference is current."""

import re
import shlex
from pathlib import Path

import pytest

import fitscape
from calibration.cli import main
from docs import reference

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [block for page in MANUAL for block in pattern.findall(page.read_text(encoding="utf-8"))]


COMMANDS = re.findall(r"^fitscape ([a-z].*)$", "".join(blocks("sh")), re.MULTILINE)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.splitlines()[0])
def test_python_runs_and_prints_its_result(code, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert bool(capsys.readouterr().out) == ("print(" in code)


@pytest.mark.slow  # every command in the manual, at full size
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_succeeds(command, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(command, comments=True)) == 0
    assert capsys.readouterr().out


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)$", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert [path for path, _ in links(page) if not path.exists()] == []
    assert [(path, part) for path, part in links(page) if part and part not in anchors(path)] == []


def test_the_readme_lists_every_page():
    listed = {path for path, _ in links(MANUAL[0])}
    assert [page.name for page in MANUAL[1:] if page.resolve() not in listed] == []


def test_the_reference_has_every_public_name():
    assert sorted(sum(reference.TOPICS.values(), ())) == sorted(fitscape.__all__)


def test_the_reference_is_current():
    written = reference.PAGE.read_text(encoding="utf-8")
    assert written == reference.page(), "Run `python -m docs.reference`."
