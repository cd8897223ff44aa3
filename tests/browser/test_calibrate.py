import re

import pytest
from playwright.sync_api import expect

from calibration import Problem, calibrate

pytestmark = pytest.mark.slow  # in a browser

MAPS = "plot._fullData.filter(trace => trace.type === 'contour')"
STEPS = "plot._fullData.find(trace => trace.name === 'Each evaluation').x.length"


def emulated_maps(tab):
    return tab.read("search", f"{MAPS}.map(trace => Array.from(trace.customdata[20]))")


def test_from_start_to_an_estimate_on_the_sp500(visit):
    tab = visit("?method=bo&budget=16&pace=fast")
    tab.chart("start_surface")
    tab.choose("Target", "S&P 500")
    tab.sees("resembles S&P 500")
    tab.go("Surface")
    tab.chart("surface")
    tab.go("Calibrate")
    tab.sees("Evaluation 9 of 16. Press Start")
    tab.until("search", f"{MAPS}.length === 3")
    for title in ("True surface", "GP mean", "GP uncertainty", "Expected improvement"):
        expect(tab.chart("search")).to_contain_text(title)

    tab.settle()
    before = emulated_maps(tab)
    tab.press("Step")
    tab.until("convergence", f"{STEPS} === 10")
    tab.settle()
    assert all(old != new for old, new in zip(before, emulated_maps(tab), strict=True))

    tab.press("Resume")
    tab.chart("result_gaps")
    problem = Problem("franke-westerhoff", ["alpha_0", "sigma_c"], data="sp500")
    tab.sees(f"Best fitness {calibrate(problem, 'bo', 16).best_value:.4g}")

    tab.settle()
    for step in range(15, 8, -1):
        tab.main.get_by_role("slider", name="Replay").press("ArrowLeft")
        tab.sees(f"Evaluation {step} of 16")
    tab.until("convergence", f"{STEPS} === 9")
    assert emulated_maps(tab) == before


def test_a_run_keeps_its_zoom_never_blinks_and_outlasts_a_page_switch_and_a_reload(visit):
    tab = visit("calibrate?model=franke-westerhoff&method=bo&budget=400")
    tab.sees("Press Start")
    tab.settle()
    tab.zoom("search", (0.2, 0.2), (0.7, 0.7))
    tab.until("search", "plot._fullLayout.xaxis.range[0] > -0.9")
    zoomed = tab.read("search", "plot._fullLayout.xaxis.range")
    tab.page.evaluate("""() => { window.blanks = 0; (function look() {
        if (!document.querySelector('[data-key="search"] .contourfill path')) window.blanks++;
        requestAnimationFrame(look); })(); }""")
    tab.press("Start")
    tab.until("convergence", f"{STEPS} >= 14")
    assert tab.read("search", "plot._fullLayout.xaxis.range") == zoomed
    assert tab.page.evaluate("window.blanks") == 0

    run = re.search(r"run=\w+", tab.page.url)[0]
    tab.go("Model")
    tab.chart("model_series")
    tab.go("Calibrate")
    tab.until("convergence", f"{STEPS} >= 16")
    tab.page.reload()
    tab.until("convergence", f"{STEPS} >= 18")
    assert run in tab.page.url

    tab.press("Pause")
    expect(tab.main.get_by_role("slider", name="Replay")).to_be_attached()
    tab.press("Stop")
    tab.chart("result_gaps")
    assert tab.read("convergence", STEPS) < 400


def test_a_model_slider_moves_the_simulation_and_not_the_target_in_the_dark(visit):
    tab = visit("model?model=ar1", dark=True)
    target = tab.trace("model_series", "Target", "y")
    assert tab.trace("model_series", "Simulated", "y") == target
    assert tab.read("model_series", "plot._fullLayout.font.color") == "rgb(230, 235, 241)"
    tab.main.get_by_role("slider").press("PageUp")
    tab.until("model_series", "plot._fullData[0].y[9] !== plot._fullData[1].y[9]")
    assert tab.trace("model_series", "Target", "y") == target
