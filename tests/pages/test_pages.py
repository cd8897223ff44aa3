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


@pytest.mark.slow  # it compiles the model
def test_balance_sheets_are_those_of_the_run_at_the_sliders():
    sizes = {"length": "30", "burn_in": "5", "repetitions": "1"}
    page = Page(
        "model", model="caiani", model_view="books", period="7", **sizes, **{"try": "iota=0.3"}
    )
    assert page.errors == []
    model, seed = page.problem.model, page.problem.experiment.seeds[0]
    books = model.balance_sheets(model.point({"iota": 0.3}), seed, 30, 5)
    table = page.app.main.dataframe[0].value
    assert table.loc["Deposits", "Households"] == round(books.values[7, 0, 0])
    assert table["All sectors"].iloc[:5].tolist() == [0] * 5
    worths = [trace.y for trace in page.traces("books", "Net worth")]
    assert sum(worths).tolist() == pytest.approx([100] * 30)
    page.set("segmented_control", "View", "economy")
    assert "by BEGRS takes 1,000 simulations: about" in page.text
