import re

import pytest
from playwright.sync_api import expect

from calibration.lessons.landscapes import mystery
from calibration.plots.style import new_figure
from calibration.search.plots.animation import animation_html

pytestmark = pytest.mark.slow  # in a browser


def has_points(tab, count):
    seen = "plot._fullData.find(trace => trace.name === 'Points seen')"
    tab.until("lesson", f"({seen}?.x.length ?? 0) === {count}")


def test_a_click_adds_a_point_a_link_restores_it_and_a_click_removes_it(visit):
    tab = visit("gaussian_processes?gp_lesson=conditioning")
    has_points(tab, 2)
    tab.settle()
    tab.click("lesson", 0.8, 0.25)
    has_points(tab, 3)
    x, y = (tab.trace("lesson", "Points seen", axis)[-1] for axis in "xy")
    assert (x, y) == pytest.approx((0.806, 1.344), abs=0.02)
    assert tab.trace("lesson", "GP mean", "y")[round(200 * x)] == pytest.approx(y, abs=0.02)

    expect(tab.page).to_have_url(re.compile("gp_points"))
    student = visit(tab.page.url.split("/", 3)[3] + "&present=true", dark=True)
    assert student.trace("lesson", "GP mean", "y") == tab.trace("lesson", "GP mean", "y")
    expect(student.page.get_by_test_id("stSidebar")).to_be_hidden()

    tab.click("lesson", 0.8, 0.25)
    has_points(tab, 2)


def test_fit_and_a_click_on_the_map_move_the_choice(visit):
    tab = visit("gaussian_processes?gp_lesson=hyperparameters")
    choice = "plot._fullData.find(trace => trace.name === 'Your choice').x[0]"
    peak = tab.trace("lesson", "Likeliest", "x")[0]
    tab.settle()
    tab.press("Fit")
    tab.until("lesson", f"Math.abs(Math.log({choice} / {peak})) < 0.2")
    tab.click("lesson", 0.5 + 0.5 / 2.602, 0.5, panel=1)  # half a decade right of the middle, 0.1
    tab.until("lesson", f"Math.abs({choice} - 0.316) < 0.02")


def test_the_duel_hides_the_function_until_the_last_click(visit):
    tab = visit("bayesian_optimisation?bo_lesson=duel")
    for turn in range(8):
        tab.sees(f"left: {8 - turn} of 8")
        has_points(tab, turn)
        assert not tab.read("lesson", "plot._fullData.some(t => t.name === 'True function')")
        tab.settle()
        tab.click("lesson", 0.1 + 0.11 * turn, 0.5)
    tab.sees(f"the minimum is {mystery(1).truth.min():.2f}")
    tab.until("lesson", "plot._fullData.some(trace => trace.name === 'Optimiser')")
    assert len(tab.trace("lesson", "Optimiser", "x")) == 8


@pytest.mark.parametrize(
    ("link", "press", "button", "last"),
    [
        ("bayesian_optimisation", "Next step", "Save animation", "3 of 3 points"),
        ("calibrate?model=ar1&budget=5&pace=fast", "Start", "Save as an animation", "5 of 5"),
    ],
)
def test_a_saved_animation_plays_offline(visit, browser, tmp_path, link, press, button, last):
    tab = visit(link)
    tab.sees(press)
    tab.settle()
    tab.press(press)
    tab.settle()
    with tab.page.expect_download() as download:
        tab.press(button)
    download.value.save_as(tmp_path / "run.html")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto((tmp_path / "run.html").as_uri())
        expect(page.locator("output")).to_contain_text(last)
        expect(page.locator("main")).to_contain_text("GP mean")


def test_names_stay_text_in_an_animation(browser):
    name = "</script><b>$x"
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.set_content(animation_html(name, [(name, [new_figure(200)])]))
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator("output")).to_have_text(name)
