"""Each page once. test_pairings.py has them with every model."""

import pytest

from calibration import calibrate
from calibration.objectives import OBJECTIVES
from calibration.runs.store import save_run
from tests.pages.driver import NAMES, Page, problem_of
from tests.pages.expected import draws_rightly

SMALL = {"length": "60", "repetitions": "1", "budget": "8", "initial": "6", "effort": "quick"}


@pytest.mark.parametrize("page", NAMES)
def test_every_page_draws(page):
    fields = {"model": "brock-hommes", **SMALL}
    save_run(calibrate(problem_of(fields), "sobol", 5))
    draws_rightly(page, **fields)


def test_what_does_not_suit_is_not_offered_and_the_page_says_why():
    page = Page("calibrate", model="ar1", objective="thin-profile", method="sobol", **SMALL)
    assert page.errors == []
    assert "objective" not in page.app.query_params
    (objectives,) = (box for box in page.app.selectbox if box.label == "Objective")
    assert objectives.options == [OBJECTIVES[name].title for name in ("msm", "kde")]
    assert "matches a path point by point" in page.text


@pytest.mark.parametrize("view", ["curve", "all", "heatmap", "contour", "3d"])
def test_every_view_draws_with_everything_free(view):
    draws_rightly("surface", model="brock-hommes", free="all", view=view, detail="33", log="false")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"try": "phi=0"}, "collapses in 2 of 2 runs"),
        ({"try": "u=0"}, "could not be simulated: u must be above 0"),
        ({"length": "20"}, "too short to have cycles"),
        ({"model_view": "target", "free": "all"}, "The two are identical"),
    ],
)
def test_an_economy_says_what_is_amiss(fields, words):
    usual = {"model": "keynes-schumpeter", "length": "100", "repetitions": "2"}
    page = Page("model", **usual | fields)
    assert page.errors == []
    assert words in page.text
