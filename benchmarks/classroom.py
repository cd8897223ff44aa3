"""Twenty visitors on one shared server, each in a browser context of their own."""

import os
import re
import statistics
import tempfile
import time
from pathlib import Path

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
        waits = _waits_for_one_click_each(tabs)
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        megabytes = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) // 1024
        faults = len(server.complaints()) + sum(len(tab.faults) for tab in tabs)
    caption = f"{VISITORS} visitors; the server peaked at {megabytes:,} MB, with {faults} errors."
    row = ["Add a point in a lesson", f"{statistics.median(waits):.1f}", f"{max(waits):.1f}"]
    return [Table(caption, ["All at one moment", "Median wait, s", "Longest, s"], [row])]


def _waits_for_one_click_each(tabs: list[Tab]) -> list[float]:
    """Each page clicks itself at an agreed time, and notes when its chart is next drawn."""
    spots = [tab.spot("lesson", 0.7, 0.4) for tab in tabs]
    moment = 1000 * (time.time() + 0.5 * len(tabs))
    for tab, (x, y) in zip(tabs, spots, strict=True):
        note = f"new MutationObserver(() => {{ plot.took ||= Date.now() - {moment}; }})"
        tab.read("lesson", f"{note}.observe(plot, {{attributeFilter: ['data-drawn']}})")
        click = f"plot.dispatchEvent(new MouseEvent('click', {{clientX: {x}, clientY: {y}}}))"
        tab.read("lesson", f"setTimeout(() => {click}, {moment} - Date.now())")
    time.sleep(moment / 1000 - time.time())  # raises if setting up took past the moment
    for tab in tabs:
        tab.until("lesson", "plot.took > 0")
    return [tab.read("lesson", "plot.took") / 1000 for tab in tabs]
