"""What the tours say is so, and is said only of their own problems."""

import pytest

from benchmarks.tours import fitted
from calibration import check
from pages.components.shell.tour import TOURS
from tests.pages.driver import NAMES, Page


def test_a_tour_falls_silent_on_another_problem():
    assert all(set(tour.stops) <= set(NAMES) for tour in TOURS.values())
    fields = TOURS["published"].fields | {"tour": "published"}
    assert "1 of 5." in Page("model", **fields).text
    assert "1 of 5." not in Page("model", **fields | {"free": "chi"}).text


@pytest.mark.slow  # a calibration and its profiles
def test_the_published_estimate_is_reproduced():
    run = fitted("published")
    # A tenth of each range. Seeds 0 to 9 are in docs/tutorial.md.
    assert (abs(run.best_point - [-0.327, 2.087]) < [0.2, 0.5]).all()
    cards = check(run, "fit,precision", effort="quick").cards
    assert cards["fit"].status == "pass"
    assert cards["precision"].verdict.startswith("The published estimate lies within each")
    assert cards["precision"].table["Published"].tolist() == [-0.327, 2.087]
    (stars,) = cards["precision"].pictures[0].figure.select_traces({"name": "Published"})
    assert list(stars.customdata) == ["-0.327", "2.087"]


@pytest.mark.slow  # likewise
@pytest.mark.parametrize("tour", ["on", "economy"])
def test_the_rejections_are_rejections_that_name_what_is_matched(tour):
    card = check(fitted(tour), "fit", effort=TOURS[tour].fields.get("effort", "usual")).cards["fit"]
    assert card.status == "fail"
    assert card.verdict.startswith("The data reject the model")
    assert "Missed" in card.verdict
    assert "Matched: " in card.verdict
