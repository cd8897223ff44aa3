"""Frames a second while a picture follows a drag, counted in headless Chromium."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psutil

from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

SECONDS = 2
_GP, _BO = "gaussian_processes?gp_lesson=", "bayesian_optimisation?bo_lesson="
_MOST_POINTS = ",".join(f"{number / 60:.3f}" for number in range(1, 61))
_POINT, _SLIDER = "[aria-label^='Point 1:']", "input[type=range]"
DRAGS = {
    "A point, with four samples": (f"{_GP}conditioning", _POINT),
    "The lengthscale, with four samples": (f"{_GP}conditioning", _SLIDER),
    "The lengthscale, with the covariance matrix": (f"{_GP}kernels", _SLIDER),
    "One of 15 points, with the likelihood's map": (f"{_GP}hyperparameters", _POINT),
    "One of 60 points, with the same": (f"{_GP}hyperparameters&gp_points={_MOST_POINTS}", _POINT),
    "A point, with three maps": (f"{_BO}playground", _POINT),
    "The assumed length, with two whole searches": (f"{_BO}failures", _SLIDER),
    "The share, on the ridge": ("calibration_basics?basics_lesson=ridge", _SLIDER),
    "A swept parameter, on Surface": ("surface?sweep=chi&length=100", ".chart-player input"),
}
# The hand moves at every frame, so the count is of the frames in which the picture changed.
_SHAKE = """async (grip, seconds) => {
    const plot = document.querySelector('.chart'), box = grip.getBoundingClientRect();
    const [before, start] = [Number(plot.dataset.frames), performance.now()];
    for (let frame = 0; performance.now() - start < 1000 * seconds; frame++) {
        const reach = 6 * Math.abs(frame % 16 - 8);
        if (grip.closest('.chart-player')) {
            grip.value = reach / 6;
            grip.dispatchEvent(new Event('input'));
        } else {
            const place = { clientX: box.x + reach, clientY: box.y, pageX: box.x + reach };
            const hand = { ...place, pointerId: 1, pointerType: 'mouse', bubbles: true };
            grip.dispatchEvent(new PointerEvent('pointermove', hand));
        }
        await new Promise(requestAnimationFrame);
    }
    return [plot.dataset.frames - before, (performance.now() - start) / 1000];
}"""


def run() -> list[Table]:
    rows = []
    with chromium() as browser, tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        context = browser.new_context()
        for name, (link, grip) in DRAGS.items():
            tab = Tab(browser, server, link, context=context)
            tab.main.locator(".chart[data-drawn]").first.wait_for()
            tab.settle()
            tab.grab(held := tab.main.locator(grip).first, 12, 0)
            before = _processor_seconds(tools := context.new_cdp_session(tab.page))
            frames, seconds = held.evaluate(_SHAKE, SECONDS)
            each = 1000 * (_processor_seconds(tools) - before) / frames
            with _frozen(server):
                unserved, waited = held.evaluate(_SHAKE, SECONDS)
            rows.append([name, *(f"{x:.0f}" for x in (frames / seconds, unserved / waited, each))])
            tab.page.close()
    caption = "A frozen server stands for one that a class keeps wholly busy. The screen allows 60."
    header = ["Dragging", "Frames a second", "With the server frozen", "Processor ms a frame"]
    return [Table(caption, header, rows)]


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
