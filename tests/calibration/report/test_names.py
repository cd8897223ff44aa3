"""Any name survives LaTeX, a spreadsheet and the command that makes a run again."""

import json
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from calibration import Problem, calibrate
from calibration.cli import main
from calibration.report import command
from calibration.report.command import DATA_FILE, command_for, target_table
from calibration.report.tables import latex
from calibration.runs.exchange import spreadsheet_csv


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("Δy₁ ≥ 0", r"$\Delta$y\textsubscript{1} $\geq$ 0"),
        ("ϕⁿ⁻", r"$\phi$\textsuperscript{n}\textsuperscript{$-$}"),
        ("β̂ ȳ", r"$\hat{\beta}$ $\bar{\mbox{y}}$"),
        ("Α∞ née", r"A$\infty$ née"),
    ],
)
def test_latex_is_given_commands_for_symbols(name, written):
    lines = latex(pd.DataFrame({"Name": [name]})).splitlines()
    assert (lines[0], lines[4]) == (r"\begin{tabular}{l}", rf"{written} \\")


def test_latex_says_when_a_name_needs_another_engine():
    assert latex(pd.DataFrame({"Name": ["цена"]})).startswith("% Some names here need XeLaTeX")


def test_csv_is_marked_as_utf_8_if_it_needs_to_be_and_has_each_header_once():
    table = pd.DataFrame({"R²": [1], "step": [2]}).rename_axis("step")
    assert spreadsheet_csv(table).encode() == b"\xef\xbb\xbfstep_,R\xc2\xb2,step\n0,1,2\n"
    assert spreadsheet_csv(table[["step"]], index=False) == "step\n2\n"


@pytest.mark.parametrize(
    "names",
    [
        ["-y", "2020"],
        ["x2", "+x1"],
        ["Δ y", "it's"],
        ["step", "nan"],
        ["year", "run"],
        ["t", "index"],
    ],
)
def test_the_command_makes_a_run_again_whatever_its_outputs_are_called(
    names, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.py").write_text(
        f"import numpy as np\nPARAMETERS = {{'a': (0, 1)}}\nOUTPUTS = {names!r}\n"
        "simulate = lambda a, length, seed: np.random.default_rng(seed).normal(a, 1, (length, 2))",
        encoding="utf-8",
    )
    values = np.random.default_rng(0).normal(0, [1, 3], (60, 2))
    problem = Problem("my model.py", data=pd.DataFrame(values, columns=names[::-1]), repetitions=2)
    run = calibrate(problem, "sobol", 2)
    text = spreadsheet_csv(target_table(problem), index=False)
    (tmp_path / DATA_FILE).write_text(text, encoding="utf-8")
    line = command_for(problem, run)
    assert '"./my model.py"' in line  # cmd.exe knows no single quotes
    assert main([*shlex.split(line)[1:], "--json"]) == 0, capsys.readouterr().err
    assert json.loads(capsys.readouterr().out)["best_value"] == pytest.approx(run.best_value)


@pytest.mark.parametrize(
    ("platform", "word", "written"),
    [
        ("linux", "a;b|c", '"a;b|c"'),
        ("linux", "$a", "'$a'"),
        ("win32", "$a&b", '"$a&b"'),
        ("win32", 'a"b\\', r'"a\"b\\"'),
    ],
)
def test_a_word_is_quoted_for_the_shell(monkeypatch, platform, word, written):
    monkeypatch.setattr(command, "sys", SimpleNamespace(platform=platform))
    assert command._quoted(word) == written
