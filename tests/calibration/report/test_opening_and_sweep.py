import json
import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from abm_core import Parameter
from calibration import MSM, Problem, calibrate, check, write_report
from calibration.cli import main
from calibration.diagnostics.subject import Subject
from calibration.report.document import Report
from calibration.report.sweep import ReportSurface
from calibration.runs.store import save_run
from tests.calibration.diagnostics.small_models import Small
from tests.calibration.report.test_report import Page
from tests.helpers import refused

IDLE = Small(
    lambda rng, length, sd, idle: rng.normal(0, sd, length),
    Parameter("sd", 0.5, 2, 1),
    Parameter("idle", 0, 1, 0.5),
    shape="series",
)


@pytest.mark.parametrize("weights", ["diagonal", "bootstrap"])
def test_a_frame_is_the_surface_with_the_held_parameter_moved(weights):
    data = np.random.default_rng(0).normal(0, 0.01, 300)
    problem = Problem("franke-westerhoff", "chi,sigma_c", data=data, objective=MSM(weights=weights))
    surface = ReportSurface.of(Subject.of(problem, "quick"), "phi")
    moved = problem.replace(fixed={"phi": surface.swept.values[-1]})
    point = [surface.axes[0][2], surface.axes[1][5]]
    assert surface.values[-1, 2, 5] == pytest.approx(moved.evaluate([point]).values[0])
    table = moved.moments(point)
    gaps = (table["simulated"] - table["target"]) / table["standard_error"]
    assert_allclose(surface.gaps[-1, 2, 5], gaps)


def test_a_simulated_target_stays_where_it_is():
    problem = Problem("brock-hommes", "g4", length=60, fixed={"g4": 1})
    surface = ReportSurface.of(Subject.of(problem, "quick"), "sigma")
    lowest = np.nanmin(surface.values, axis=1)
    assert lowest[surface.start] == pytest.approx(0, abs=1e-12)
    assert (np.delete(lowest, surface.start) > 1e-3).all()
    json.dumps(surface.to_plain(), allow_nan=False)


@pytest.fixture(scope="module")
def checked():
    run = calibrate(Problem("ar1", noise="independent", length=200), "nelder-mead", 20)
    return check(run, "fit,precision", effort="quick")


def test_it_opens_on_a_picture_and_a_paragraph_of_the_cards_own_figures(checked):
    page = Page(Report.of(checked).html())
    tags = [tag for tag, _ in page.tags]
    assert tags.index("figure") < tags.index("h2") < tags.index("table")
    low, high = checked.facts["intervals"]["alpha"]
    paragraph = next(words for words in page.words if "Its one parameter was fitted" in words)
    assert f"at {checked.subject.point[0]:.3g} (95% interval {low:.3g} to {high:.3g})" in paragraph
    assert f"do not reject the model (p = {checked.facts['j_test']['p_value']:.2g})" in paragraph
    assert "what_if.csv" in page.files


def test_an_impatient_report_says_what_it_left_out(checked):
    report = Report.of(checked, patience=0)
    assert "make it on What if" in report.cards["what_if"].verdict
    assert report.surface is None


def test_the_command_that_it_gives_repeats_its_what_if(checked, tmp_path, capsys):
    save_run(run := checked.subject.run)
    with refused("Unknown ar1 parameter"):
        write_report(run, change="tax")
    first = Page(write_report(run, effort="quick", values="-0.2,0.9", outcomes="sd").html())
    command = next(words for words in first.words if words.startswith("fitscape report ID"))
    flags = shlex.split(command.replace("ID", run.id))[1:]
    assert main([*flags, "--output", "-"]) == 0
    assert Page(capsys.readouterr().out).files["what_if.csv"] == first.files["what_if.csv"]


def test_a_report_of_some_checks_names_the_rest_and_repeats_itself(checked, capsys):
    save_run(run := checked.subject.run)
    report = write_report(run, effort="quick", only="fit")
    assert report.checked.overall.status == "note"
    assert "Precision was not checked" in report.cards["what_if"].verdict
    words = Page(report.html()).words
    assert "Precision, Identification, Sensitivity, Robustness, Emulator." in words
    assert any(f"alpha at {run.estimate[0]:.3g}. How sure that is was not" in w for w in words)
    command = next(each for each in words if each.startswith("fitscape report ID"))
    assert main([*shlex.split(command.replace("ID", run.id))[1:], "--output", "-"]) == 0
    assert Page(capsys.readouterr().out).words == words


def test_an_interval_from_bound_to_bound_is_not_given_as_a_finding():
    run = calibrate(Problem(IDLE, noise="independent", length=100), "sobol", 16)
    words = " ".join(
        Page(Report.of(check(run, "precision", effort="quick"), patience=0).html()).words
    )
    assert re.search(r"idle at \S+ \(but the data allow any value within its bounds\)", words)
    assert re.search(r"sd at \S+ \(95% interval", words)
    assert "Both of the model's parameters" in words
    assert "Meaning" not in words
