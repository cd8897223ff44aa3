"""How long a user waits, by the clock, in headless Chromium with all cores."""

import os
import statistics
import tempfile
from collections.abc import Callable
from typing import Any

from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

ROUNDS = 7
_WHOLE = "plot.dataset.drawn && plot._fullData[0].x.length === 97"


def run() -> list[Table]:
    all_cores = {"FITSCAPE_THREADS": str(os.cpu_count())}
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        with Server(folder, env=all_cores) as server:  # fills the caches on disk
            (tab := Tab(browser, server)).until("start_surface", _WHOLE)
            tab.context.close()
        with Server(folder, env=all_cores) as server:
            (tab := Tab(browser, server)).until("start_surface", "plot.dataset.drawn")
            tab.go("Surface")
            tab.page.get_by_text("True parameter values").click()
            slider = tab.page.get_by_role("slider", name="pull to value")
            surface = _redraw(tab, "surface", lambda _: slider.press("ArrowRight"))
            tab.page.goto(f"{server.url}/gaussian_processes?gp_lesson=conditioning")
            click = _redraw(tab, "lesson", lambda i: tab.click("lesson", 0.55 + 0.06 * i, 0.4))
            lengthscale = tab.page.get_by_role("slider", name="Lengthscale")
            keys = ("ArrowLeft", "ArrowRight")
            slide = _redraw(tab, "lesson", lambda i: lengthscale.press(keys[i % 2]))
            tab.page.goto(f"{server.url}/bayesian_optimisation")
            measure = _redraw(tab, "lesson", lambda i: tab.click("lesson", 0.6 + 0.05 * i, 0.4))
    rows = [
        ["From a parameter's slider to a new surface", f"{surface:.2f}"],
        ["From a click to a new GP and its samples", f"{click:.2f}"],
        ["From the lengthscale's slider to the same", f"{slide:.2f}"],
        ["From a click to a new GP and expected improvement", f"{measure:.2f}"],
    ]
    return [Table(f"Redraws are the median of {ROUNDS}.", ["Wait", "Seconds"], rows)]


def _redraw(tab: Tab, key: str, act: Callable[[int], Any]) -> float:
    """Time, in the browser, from the input event until the chart is drawn anew."""
    chart = tab.chart(key)
    chart.evaluate("""plot => {
        for (const kind of ["keydown", "mouseup"]) {
            addEventListener(kind, () => { plot.asked = performance.now(); plot.took = 0; }, true);
        }
        const note = () => { plot.took ||= performance.now() - plot.asked; };
        new MutationObserver(note).observe(plot, { attributeFilter: ["data-drawn"] });
    }""")
    seconds = []
    for index in range(ROUNDS):
        tab.settle()
        act(index)
        tab.until(key, "plot.took > 0")
        seconds.append(tab.read(key, "plot.took") / 1000)
    return float(statistics.median(seconds))
