"""The Surface page with more than two parameters free."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration import calibrate, surface
from calibration.runs.store import save_run
from calibration.surfaces.cuts import by_influence
from tests.pages.driver import Page, problem_of

FIELDS = {"free": "alpha_0,sigma_f,sigma_c", "length": "200", "detail": "9"}
AXES = {"x": "alpha_0", "y": "sigma_c"}


def test_the_switch_draws_the_refitted_surface_with_its_region():
    page = Page("surface", **FIELDS, **AXES, refit="true")
    known = surface(page.problem, 9, over=list(AXES.values()), others="refit")
    assert_allclose(page.trace("surface").customdata, known.values.T)
    assert page.trace("surface", "95% region").z.min() < 1
    assert page.trace("moves", "Refitted").x == pytest.approx(
        page.problem.to_unit(known.minimum)[1]
    )


def test_a_cut_through_a_run_holds_the_others_at_its_estimate_and_draws_its_points():
    run = calibrate(problem_of(FIELDS), "sobol", 8)
    save_run(run)
    page = Page("surface", **FIELDS, **AXES, through=run.id)
    known = surface(page.problem, 9, over=list(AXES.values()), through=run.best)
    assert_allclose(page.trace("surface").customdata, known.values.T)
    assert_allclose(page.trace("surface", "Its points").y, run.history["sigma_c"])


@pytest.mark.slow
def test_the_page_opens_on_the_most_telling_pair_and_each_view_draws_true_numbers():
    page = Page("surface", **FIELDS)
    problem = page.problem
    assert [box.value for box in page.app.main.selectbox[:2]] == by_influence(problem)[:2]

    pairs = Page("surface", **FIELDS, view="pairs")
    known = surface(problem, 9, over="alpha_0,sigma_f")
    assert_allclose(pairs.traces("pairs", type="heatmap")[0].customdata, known.values.T)

    stiffest, flattest, *_ = Page("surface", **FIELDS, view="directions").traces(
        "directions", "Fitness"
    )
    assert stiffest.customdata[stiffest.x == 0] == flattest.customdata[flattest.x == 0] < 1e-20

    gaps = Page("surface", **FIELDS, **AXES, show="1", zeros="true").trace("surface")
    table = problem.moments([gaps.x[2], problem.fixed["sigma_f"], gaps.y[5]]).iloc[0]
    assert gaps.customdata[5, 2] == pytest.approx(
        (table.simulated - table.target) / table.standard_error
    )
    assert np.isfinite(gaps.zmax)


def test_a_moment_with_no_zero_line_is_named():
    fields = {"free": "alpha_0,sigma_c", "data": "sp500", "repetitions": "1", "detail": "9"}
    page = Page("surface", **fields, zeros="true", region="false")
    drawn = {trace.name for trace in page.traces("surface", type="contour", showlegend=True)}
    (missed,) = re.findall(r"Matched nowhere in this view: (.*?)\.", page.text)
    assert "acf x, lag 1" in missed.split("; ")  # the model's returns do not reverse
    named = [*drawn, *(f"{label} matched" for label in missed.split("; "))]
    assert sorted(named) == sorted(f"{label} matched" for label in page.problem.prepare().labels)
