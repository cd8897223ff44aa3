"""A class on one shared server: thirty simulating at once, and twenty in a lesson."""

import asyncio
import os
import re
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import light_client
from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

VISITORS = 20
_LESSON = "gaussian_processes?gp_lesson=conditioning"
SIMULATING = 30
_ALL_CORES = {"FITSCAPE_THREADS": str(os.cpu_count())}
_LINK = "model=franke-westerhoff&repetitions=20&detail=97&seed={}"


def run() -> list[Table]:
    return [simulating(), _in_a_lesson()]


def simulating() -> Table:
    """Light clients open Surface at one moment, each time on a server that has drawn one other."""
    seeds = {
        "One visitor": [1],
        f"{SIMULATING}, on one link": [1] * SIMULATING,
        f"{SIMULATING}, each with a seed of their own": list(range(1, SIMULATING + 1)),
    }
    rows = []
    for label, chosen in seeds.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            Server(folder, "--share", "127.0.0.1", env=_ALL_CORES) as server,
        ):
            asyncio.run(_surfaces(server.url, [0]))
            process = psutil.Process(server.process.pid)
            before = sum(process.cpu_times()[:2])
            waits = asyncio.run(_surfaces(server.url, chosen))
            seconds = statistics.median(waits), max(waits), sum(process.cpu_times()[:2]) - before
            counts = _peak_megabytes(server), len(server.complaints())
            rows.append([label, *(f"{each:.1f}" for each in seconds), *map(str, counts)])
    header = ["Visitors", "Median wait, s", "Longest, s", "Server's CPU, s", "Peak MB", "Errors"]
    return Table("A whole Franke-Westerhoff surface of 97 x 97 points by 20 seeds.", header, rows)


async def _surfaces(url: str, seeds: list[int]) -> list[float]:
    sockets = [await light_client.joined(url) for _ in seeds]
    pairs = zip(sockets, seeds, strict=True)
    waits = await asyncio.gather(
        *(light_client.wait_for_chart(each, "surface", _LINK.format(seed)) for each, seed in pairs)
    )
    await asyncio.gather(*(each.close() for each in sockets))
    return waits


def _peak_megabytes(server: Server) -> int:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) // 1024


def _in_a_lesson() -> Table:
    with (
        chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "--share", "127.0.0.1", env=_ALL_CORES) as server,
    ):
        tabs = []
        for seed in range(VISITORS):
            tabs.append(Tab(browser, server, f"{_LESSON}&seed={seed}"))
            tabs[-1].chart("lesson")
        waits = _waits_for_one_click_each(tabs)
        megabytes = _peak_megabytes(server)
        faults = len(server.complaints()) + sum(len(tab.faults) for tab in tabs)
    caption = f"{VISITORS} visitors; the server peaked at {megabytes:,} MB, with {faults} errors."
    row = ["Add a point in a lesson", f"{statistics.median(waits):.1f}", f"{max(waits):.1f}"]
    return Table(caption, ["All at one moment", "Median wait, s", "Longest, s"], [row])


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
