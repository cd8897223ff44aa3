"""What only a browser shows: the room that a page leaves its charts, and words that collide."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import LAPTOP, TABLET

pytestmark = pytest.mark.slow  # in a browser


def test_a_lesson_reached_from_another_page_has_no_empty_sidebar(visit):
    tab = visit("runs")
    sidebar = tab.page.get_by_test_id("stSidebar")
    expect(sidebar).to_contain_text("Free parameters")
    tab.settle()
    expect(sidebar).to_have_attribute("data-collapsed", "false")
    tab.go("GPs")
    tab.chart("lesson")
    expect(sidebar).to_be_hidden()


@pytest.mark.parametrize(
    "lesson",
    [
        "gaussian_processes?gp_lesson=hyperparameters",
        "bayesian_optimisation?bo_lesson=improvement",
    ],
)
def test_a_presented_lesson_fits_a_laptop_and_a_tablet(visit, lesson):
    tab = visit(f"{lesson}&present=true")
    for size in (LAPTOP, TABLET):
        tab.page.set_viewport_size(size)
        tab.until("lesson", "Math.abs(plot._fullLayout.width - plot.offsetWidth) < 2")
        tab.settle()
        assert tab.chart("lesson").bounding_box()["width"] > 740
        assert tab.collisions() == []
        for button in tab.main.locator("button:visible").all():
            expect(button).to_be_in_viewport(ratio=0.95)


def test_titles_shrink_where_their_panels_are_too_narrow(visit):
    tab = visit("gaussian_processes?gp_lesson=hyperparameters", size={"width": 600, "height": 900})
    titles = tab.chart("lesson").locator(".annotation text")
    tab.settle()
    left, right = (title.bounding_box() for title in titles.all())
    assert left["x"] + left["width"] < right["x"]
    expect(titles.first).not_to_have_css("scale", "1")
    tab.page.set_viewport_size(LAPTOP)
    expect(titles.first).to_have_css("scale", "1")


def test_calibrate_on_a_tablet_that_is_then_turned(visit, server):
    # A profile of its own, as Streamlit remembers that the sidebar was folded.
    tab = visit("calibrate?length=200&budget=12", on=server, size=TABLET)
    sidebar, status = tab.page.get_by_test_id("stSidebar"), tab.main.get_by_text("Press Start.")
    expect(sidebar).to_have_attribute("data-collapsed", "true")
    expect(status).to_be_in_viewport(ratio=1)
    tab.until("search", "plot.columns === 2")
    tab.settle()

    tab.page.set_viewport_size(LAPTOP)
    tab.page.get_by_test_id("stExpandSidebarButton").click()
    tab.until("search", "plot.columns === null")
    tab.settle()
    expect(sidebar).to_have_attribute("data-collapsed", "false")
    bar, panel = (
        tab.chart("search").locator(part).first.bounding_box() for part in (".cbaxis", ".nsewdrag")
    )
    assert bar["y"] + bar["height"] <= panel["y"] + 2
