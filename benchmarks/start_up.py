"""How long the command takes to answer, and to show a first chart."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.table import Table
from tests.browser.driver import Server, Tab, chromium

ROUNDS = 3
_FITSCAPE = (sys.executable, "-m", "fitscape")
_BARE_PAGE = """
import numpy as np
import plotly.graph_objects as go
import streamlit as st

x = np.linspace(-1, 1, 97)
st.plotly_chart(go.Figure(go.Contour(z=np.hypot(*np.meshgrid(x, x)))))
"""
# Takes the flags that `Server` gives.
_BARE_COMMAND = """
import sys
from streamlit.web.cli import main

main(["run", "bare.py", f"--server.port={sys.argv[2]}", "--server.address=127.0.0.1",
      "--server.headless=true", "--server.fileWatcherType=none",
      "--browser.gatherUsageStats=false"])
"""
_DRAWN = "document.querySelector('.js-plotly-plot .contourlayer path')"
# As an installed Fitscape runs: on every core, and from compiled modules.
_AS_INSTALLED = {"FITSCAPE_THREADS": str(os.cpu_count()), "PYTHONDONTWRITEBYTECODE": ""}


def run() -> list[Table]:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        Path(folder, "bare.py").write_text(_BARE_PAGE)
        commands = ((sys.executable, "-c", _BARE_COMMAND), _FITSCAPE)
        rounds = [[_first_chart(browser, folder, c) for c in commands] for _ in range(ROUNDS + 1)]
    # The first round fills the caches on disk.
    bare, ours = map(statistics.median, zip(*rounds[1:], strict=True))
    rows = [
        ["A bare Streamlit page with one Plotly chart", f"{bare:.2f}", "1.00"],
        ["`fitscape`", f"{ours:.2f}", f"{ours / bare:.2f}"],
    ]
    caption = f"From the command to the first chart, in a new browser; the median of {ROUNDS}."
    answers = []
    for line in ("--help", "--prot 80", "calibrate ar1 --budgte 5", "calibrate --help"):
        seconds = statistics.median(_answer(line) for _ in range(ROUNDS))
        answers.append([f"`fitscape {line}`", f"{seconds:.2f}"])
    return [
        Table(caption, ["Command", "Seconds", "Ratio"], rows),
        Table(f"The median of {ROUNDS}.", ["Command", "Seconds"], answers),
    ]


def _first_chart(browser: Any, folder: str, command: tuple[str, ...]) -> float:
    context = browser.new_context()
    started = time.perf_counter()
    with Server(folder, command=command, env=_AS_INSTALLED) as server:
        Tab(browser, server, context=context).page.wait_for_function(_DRAWN)
        seconds = time.perf_counter() - started
        context.close()
    return seconds


def _answer(line: str) -> float:
    started = time.perf_counter()
    subprocess.run([*_FITSCAPE, *line.split()], capture_output=True, env=os.environ | _AS_INSTALLED)
    return time.perf_counter() - started
