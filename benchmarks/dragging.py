"""Frames a second while a picture follows a drag, counted in headless Chromium."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psutil

from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

SWINGS, STEPS, REACH = 6, 8, 56  # the hand goes to and fro, by so many pixels
_GP, _BO = "gaussian_processes?gp_lesson=", "bayesian_optimisation?bo_lesson="
_MOST_POINTS = ",".join(f"{number / 60:.3f}" for number in range(1, 61))
_POINT, _SLIDER = "[aria-label^='Point 1:']", "[data-testid=stSliderThumbValue] >> .."
DRAGS = {
    "A point, with four samples": (f"{_GP}conditioning", _POINT),
    "The lengthscale, with four samples": (f"{_GP}conditioning", _SLIDER),
    "The lengthscale, with the covariance matrix": (f"{_GP}kernels", _SLIDER),
    "One of 15 points, with the likelihood's map": (f"{_GP}hyperparameters", _POINT),
    "One of 60 points, with the same": (f"{_GP}hyperparameters&gp_points={_MOST_POINTS}", _POINT),
    "A point, with three maps": (f"{_BO}playground", _POINT),
    "The assumed length, with two whole searches": (f"{_BO}failures&bo_lengthscale=0.05", _SLIDER),
    "The share, on the ridge": ("calibration_basics?basics_lesson=ridge&basics_share=0.4", _SLIDER),
    "A swept parameter, on Surface": ("surface?sweep=chi&length=100", ".chart-player input"),
}


def run() -> list[Table]:
    rows = []
    with chromium() as browser, tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        context = browser.new_context()
        for name, (link, grip) in DRAGS.items():
            tab = Tab(browser, server, link, context=context)
            tab.main.locator(".chart[data-drawn]").first.wait_for()
            tab.settle()
            place = tab.grab(tab.main.locator(grip).first, 12, 0)
            before = _processor_seconds(tools := context.new_cdp_session(tab.page))
            frames, seconds = _swing(tab, *place)
            each = 1000 * (_processor_seconds(tools) - before) / frames
            with _frozen(server):
                unserved, waited = _swing(tab, *place)
            rows.append([name, *(f"{x:.0f}" for x in (frames / seconds, unserved / waited, each))])
            tab.page.close()
    caption = "A frozen server stands for one that a class keeps wholly busy. The screen allows 60."
    header = ["Dragging", "Frames a second", "With the server frozen", "Processor ms a frame"]
    return [Table(caption, header, rows)]


def _swing(tab: Tab, x: float, y: float) -> tuple[int, float]:
    """Move the mouse as fast as the page allows. Count the frames in which the picture changed."""
    count = "Number(document.querySelector('.chart').dataset.frames ?? 0)"
    before, started = tab.page.evaluate(count), time.perf_counter()
    for swing in range(SWINGS):
        tab.page.mouse.move(x + REACH * (1 - swing % 2), y, steps=STEPS)
    return tab.page.evaluate(count) - before, time.perf_counter() - started


def _processor_seconds(tools: Any) -> float:
    """Used so far by the page's process, in scripts, layout and painting."""
    tools.send("Performance.enable")
    metrics = tools.send("Performance.getMetrics")["metrics"]
    return next(each["value"] for each in metrics if each["name"] == "ProcessTime")


@contextmanager
def _frozen(server: Any) -> Iterator[None]:
    process = psutil.Process(server.process.pid)
    process.suspend()
    try:
        yield
    finally:
        process.resume()
