import re

import numpy as np
import pytest
from playwright.sync_api import expect

from calibration import Problem, surface
from tests.browser.driver import Server

pytestmark = pytest.mark.slow  # in a browser

WHOLE = "plot._fullData[0].x.length === 97"


def test_a_deep_link_on_a_fresh_server_shows_the_right_surface_under_our_menu(visit, tmp_path):
    with Server(tmp_path) as fresh:
        tab = visit(
            "surface?model=brock-hommes&free=g2,g4&length=800&seed=3&view=heatmap&detail=97", fresh
        )
        tab.until("surface", WHOLE)
        expected = surface(Problem("brock-hommes", ["g2", "g4"], length=800, seed=3), 97)
        drawn = tab.read("surface", "Array.from(plot._fullData[0].customdata, r => Array.from(r))")
        np.testing.assert_array_equal(np.array(drawn, dtype=float).T, expected.values)
        assert tab.trace("surface", "Truth", "y") == [1.01]
        expect(tab.chart("surface")).to_contain_text("Failed cells")
        expect(tab.page.locator(".st-key-menu_here")).to_have_text("Surface")
        expect(tab.page.get_by_test_id("stSidebarNav")).to_have_count(0)


def test_two_tabs_compute_at_once_and_each_gets_its_own_answer(visit):
    seeds = (11, 12)
    tabs = [
        visit(f"surface?model=franke-westerhoff&data=sp500&seed={seed}&detail=97") for seed in seeds
    ]
    for tab, seed in zip(tabs, seeds, strict=True):
        tab.until("surface", WHOLE)
        problem = Problem("franke-westerhoff", ["alpha_0", "sigma_c"], data="sp500", seed=seed)
        drawn = [tab.trace("surface", "Grid minimum", axis)[0] for axis in "xy"]
        assert drawn == surface(problem, 97).minimum.tolist()


def test_a_click_inspects_a_point_and_a_zoom_computes_its_region_anew(visit):
    tab = visit("surface?model=franke-westerhoff&free=alpha_0,sigma_c&detail=97")
    tab.until("surface", WHOLE)
    tab.settle()
    tab.click("surface", 0.25, 0.2)
    tab.sees("Selected point")
    tab.until("surface", "plot._fullData.some(trace => trace.name === 'Selected')")
    point = [tab.trace("surface", "Selected", axis)[0] for axis in "xy"]
    assert point == pytest.approx([-0.5, 4], abs=0.02)
    value = Problem("franke-westerhoff", ["alpha_0", "sigma_c"]).evaluate([point]).values[0]
    tab.sees(f"fitness {value:.4g}")

    tab.zoom("surface", (0.25, 0.4), (0.5, 0.8))
    tab.until("surface", f"{WHOLE} && plot._fullData[0].x[0] > -0.6")
    across = tab.read("surface", "Array.from(plot._fullData[0].x)")
    assert (across[0], across[-1]) == pytest.approx((-0.5, 0), abs=0.02)
    tab.press("Zoom out")
    tab.until("surface", "plot._fullData[0].x[0] === -1")


def test_a_new_length_shows_the_surface_before_it_and_goes_into_the_link(visit):
    tab = visit("surface?model=ar1&noise=independent&detail=97")
    tab.chart("surface")
    tab.settle()
    first = tab.trace("surface", "Fitness", "y")
    tab.page.get_by_role("slider", name="Length").press("ArrowLeft")
    tab.sees("as it was with the length at 1,000")
    tab.until("surface", "plot._fullData.some(trace => trace.name === 'Before')")
    assert tab.trace("surface", "Before", "y")[:150] == first[:150]
    expect(tab.page).to_have_url(re.compile("length=500"))


def test_a_long_surface_comes_coarse_first_and_can_be_stopped(visit):
    tab = visit("surface?model=brock-hommes&length=20000&repetitions=20&detail=513")
    tab.sees("Its simulations will take about")
    tab.press("Start")
    assert tab.read("surface", "plot._fullData[0].x.length") < 513
    tab.press("Stop")
    tab.sees("Stopped at")
    expect(tab.main.get_by_role("button", name="Continue")).to_be_visible()


def test_a_mangled_link_is_explained_in_plain_text_and_can_be_dropped(visit):
    tab = visit("surface?model=ar1&length=**many**<b>")
    expect(tab.page.get_by_role("alert")).to_contain_text("not '**many**<b>'")
    tab.press("Go on without it")
    tab.chart("surface")
