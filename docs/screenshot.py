"""Retake the README's picture: `.venv/bin/python -m docs.screenshot`."""

import tempfile
from pathlib import Path

from tests.browser.driver import Server, Tab, chromium

LINK = "calibrate?model=franke-westerhoff&free=alpha_0,sigma_c&data=sp500&method=bo&budget=30"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, chromium() as browser:
        tab = Tab(browser, server, LINK)
        tab.sees("Press Start")
        for step in range(10, 15):
            tab.settle()
            tab.press("Step")
            tab.sees(f"Evaluation {step} of")
        tab.page.mouse.move(0, 0)
        tab.settle()
        tab.page.screenshot(path=Path(__file__).parent / "calibrate.png")


if __name__ == "__main__":
    main()
