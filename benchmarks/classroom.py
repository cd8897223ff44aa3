"""Twenty visitors on one shared server, each in a browser context of their own."""

import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

VISITORS = 20
_LESSON = "gaussian_processes?gp_lesson=conditioning"


def run() -> list[Table]:
    all_cores = {"FITSCAPE_THREADS": str(os.cpu_count())}
    with (
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "--share", "127.0.0.1", env=all_cores) as server,
    ):
        tabs = []
        for seed in range(VISITORS):
            tabs.append(Tab(browser, server, f"{_LESSON}&seed={seed}"))
            tabs[-1].chart("lesson")
        rows = [_all_at_once(tabs, "Add a point in a lesson", "lesson", _click)]
        for tab in tabs:
            tab.go("Surface")
            tab.chart("surface")
        rows.append(_all_at_once(tabs, "Ask for a new surface of their own", "surface", _slide))
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        megabytes = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) // 1024
        faults = len(server.complaints()) + sum(len(tab.faults) for tab in tabs)
    caption = f"{VISITORS} visitors; the server peaked at {megabytes:,} MB, with {faults} errors."
    return [Table(caption, ["All at one moment", "Median wait, s", "Longest, s"], rows)]


def _click(tab: Tab) -> Any:
    x, y = tab.spot("lesson", 0.7, 0.4)
    event = f"new MouseEvent('click', {{clientX: {x}, clientY: {y}, bubbles: true}})"
    return tab.chart("lesson").locator(".nsewdrag"), event


def _slide(tab: Tab) -> Any:
    slider = tab.page.get_by_role("slider", name="Length")
    return slider, "new KeyboardEvent('keydown', {key: 'ArrowLeft', bubbles: true})"


def _all_at_once(tabs: list[Tab], what: str, key: str, aim: Callable[[Tab], Any]) -> list[str]:
    """Each page fires its own event at an agreed time, and notes when its chart is next drawn."""
    aims = []
    for tab in tabs:
        tab.settle()
        aims.append(aim(tab))
    moment = 1000 * (time.time() + 0.5 * len(tabs))
    for tab, (target, event) in zip(tabs, aims, strict=True):
        note = f"new MutationObserver(() => {{ plot.took ||= Date.now() - {moment}; }})"
        tab.read(key, f"{note}.observe(plot, {{attributeFilter: ['data-drawn']}})")
        fire = f"target.dispatchEvent({event}); target.dispatchEvent(new KeyboardEvent('keyup'))"
        target.evaluate(f"target => setTimeout(() => {{ {fire} }}, {moment} - Date.now())")
    waits = []
    for tab in tabs:
        tab.until(key, "plot.took > 0")
        waits.append(tab.read(key, "plot.took") / 1000)
    return [what, f"{statistics.median(waits):.1f}", f"{max(waits):.1f}"]
