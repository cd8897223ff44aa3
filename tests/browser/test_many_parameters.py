import pytest
from playwright.sync_api import expect

from calibration import Problem, surface

pytestmark = pytest.mark.slow  # in a browser

FREE = "alpha_0,sigma_f,sigma_c"


def test_a_pair_is_opened_refitted_and_cut_through(visit):
    tab = visit(f"surface?free={FREE}&length=200&view=pairs")
    tab.chart("pairs")
    tab.settle()
    tab.click("pairs", 0.5, 0.5, panel=3)  # alpha_0 across, and sigma_c up
    tab.sees("95% confidence")
    tab.settle()
    tab.page.get_by_text("Refit the others").click()
    tab.sees("Where the others went")
    tab.settle()
    problem = Problem("franke-westerhoff", FREE, length=200)
    known = surface(problem, over="alpha_0,sigma_c", others="refit")
    tab.until("surface", "plot._fullData[0].x.length === 25")
    assert tab.trace("surface", "Grid minimum", "y") == [pytest.approx(known.minimum[2])]
    tab.press("Cut through this point")
    tab.sees(f"Cut through the point chosen: σf = {known.minimum[1]:.4g}")


def test_the_maps_fold_on_a_tablet_and_one_can_be_enlarged(visit):
    tab = visit("calibrate?length=200&budget=12&pace=fast")
    tab.sees("Press Start")
    tab.settle()
    tab.press("Start")
    tab.sees("The estimate is below")
    rows = (
        "new Set([1, 2, 3, 4].map(n => plot._fullLayout[`yaxis${n > 1 ? n : ''}`]?._offset)).size"
    )
    tab.until("search", f"{rows} === 1")
    tab.page.set_viewport_size({"width": 820, "height": 1100})
    tab.until("search", f"{rows} === 2")
    tab.settle()
    tab.choose("Maps", "Enlarge: doubt")
    expect(tab.chart("search").locator(".nsewdrag")).to_have_count(1)
    expect(tab.chart("search")).to_contain_text("GP uncertainty")
