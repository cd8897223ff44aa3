import base64
import csv
import io
import json
import shlex
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from abm_core import InputError
from calibration import MSM, Problem, calibrate, check, find_regions, infer, write_report
from calibration.cli import main
from calibration.report.command import command_for
from calibration.report.document import Report
from calibration.report.tables import latex
from calibration.runs.store import load_run, save_run
from tests.helpers import refused

HOSTILE = "@<b>x</b>&$y_1%\\input{z}"
MODEL = f"""
import numpy as np
PARAMETERS = {{{HOSTILE!r}: (0.5, 2.0, 1.0, "</script><i>"), "mean": (-1.0, 1.0, 0.0)}}
def simulate(theta, length, seed):
    return theta[1] + theta[0] * np.random.default_rng(seed).normal(size=length)
"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words, self.files, self.command = [], [], {}, ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if name := dict(attributes).get("download"):
            self.files[name] = base64.b64decode(dict(attributes)["href"].split(",")[1]).decode()

    def handle_data(self, data):
        self.words.append(data)
        if self.tags and self.tags[-1][0] == "pre":
            self.command += data


def answer(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_names_stay_text_and_the_command_reproduces_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.py").write_text(MODEL)
    data = pd.Series(np.random.default_rng(0).normal(size=60), name="=1+1")
    objective = MSM(moments="mean,variance,acf_1")
    problem = Problem("my model.py", data=data, objective=objective, bounds={"mean": (-0.5, 0.5)})
    run = calibrate(problem, "nelder-mead", 12, seed=7, size=0.2)
    run.name = "<script>alert(1)</script>"
    save_run(run)
    page = Page(Report.of(check(run, "fit,precision", effort="quick")).html())

    assert {HOSTILE, run.name, "</script><i>"} <= set(page.words)
    assert [tag for tag, _ in page.tags].count("script") == 2
    addresses = [at[key] for _, at in page.tags for key in ("src", "href") if key in at]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert list(csv.reader(io.StringIO(page.files["precision.csv"])))[1][0] == f"'{HOSTILE}"
    assert r"\&\$y\_1\%\textbackslash{}input\{z\}" in page.files["precision.tex"]

    (tmp_path / "target.csv").write_text(page.files["target.csv"])
    again = answer(capsys, *shlex.split(page.command)[1:])
    assert (again["best"], again["best_value"]) == (run.best, run.best_value)


def test_a_posteriors_command_reproduces_it(capsys):
    problem = Problem("ar1", data="us-gdp", seed=3)
    options = {"priors": {"alpha": "beta:2:3"}, "rivals": ["brock-hommes"], "adjustment": "none"}
    posterior = infer(problem, "abc-smc", 60, 3, **options)
    again = answer(capsys, *shlex.split(command_for(problem, posterior))[1:])
    assert again["model_probabilities"] == posterior.result()["model_probabilities"]
    assert load_run(again["id"]).prior == posterior.prior


def test_regions_are_reported_and_reproduced_but_not_checked(capsys):
    regions = find_regions(Problem("ar1", length=60), "fitness", 20, 5, threshold=8)
    page = Page(write_report(regions).html())
    assert page.files["region.csv"].startswith("Learner,Precision")
    assert answer(capsys, *shlex.split(page.command)[1:])["f1"] == regions.result()["f1"]
    with refused("no one point to check"):
        check(regions)


def test_latex_sets_numbers_as_mathematics():
    table = pd.DataFrame({"Name": ["[α]", "x²"], "Value": [-1.23456e-7, np.nan]})
    assert latex(table).splitlines()[4:6] == [
        r"{[}$\alpha${]} & $-1.235 \times 10^{-7}$ \\",
        r"x\textsuperscript{2} & -- \\",
    ]


@pytest.mark.parametrize("command", ["calibrate", "posterior"])
def test_the_commands_check_and_report_a_saved_run(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_id = answer(capsys, command, "ar1", "--noise", "independent", "--budget", "30")["id"]
    assert answer(capsys, "resume", run_id)["evaluations"] == 30
    checked = answer(capsys, "check", "--run", run_id, "--only", "precision,identification")
    assert checked["flat_directions"] == []
    assert 0.01 < checked["standard_errors"]["alpha"] < 0.1
    written = answer(capsys, "report", run_id, "--tables", "tables", "--effort", "quick")
    page = Page((tmp_path / written["path"]).read_text(encoding="utf-8"))
    assert {"Fit", "Precision", "Identification", "Robustness", "Credit"} <= set(page.words)
    assert page.files == {f.name: f.read_text(encoding="utf-8") for f in tmp_path.glob("tables/*")}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check", "give a MODEL, or --run ID"),
        ("check --run 0123456789ab", "no saved run"),
        ("check --run 0123456789ab --free alpha", "has its own problem"),
        ("check ar1 --effort most", "Unknown effort"),
        ("report nonsense", "not a run's id"),
        ("posterior ar1 --prior alpha=normal", "normal:MEAN:SD"),
    ],
)
def test_a_mistake_is_one_line(command, words, capsys):
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_the_usual_what_if_shows_its_progress_as_the_checks_do(monkeypatch):
    def what_if(checked, progress):
        raise InputError(f"Progress is {progress}.")

    monkeypatch.setattr("calibration.report.document.what_if", what_if)
    report = write_report(Problem("ar1", length=100), effort="quick", progress=True, only="fit")
    assert "Progress is True" in report.cards["what_if"].verdict
