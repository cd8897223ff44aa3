"""The manual's code and commands run."""

import re
import shlex
from pathlib import Path

import pytest

from calibration.cli import main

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


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
