"""Remake the manual's pictures from the real dashboard: `.venv/bin/python -m docs.screenshots`."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser.driver import Server, Tab, chromium

FOLDER = Path(__file__).parent / "pictures"
EPIDEMIC = Path(__file__).parents[1] / "examples" / "problems" / "epidemic.py"
MARKET = "model=franke-westerhoff&free=alpha_0,sigma_c&data=sp500"
SEARCH = f"calibrate?{MARKET}&method=bo&budget=24"
STEPS = range(10, 24)
FILM_SIZE = (1024, 576)
STILLS = {
    "surface": "surface?model=epidemic",
    "lesson": "bayesian_optimisation",
    "what-if": "what_if?model=keynes-schumpeter&effort=quick",
}


def screen(tab: Tab) -> Image.Image:
    tab.main.locator(".chart[data-drawn]").first.wait_for()
    tab.page.mouse.move(0, 0)
    tab.settle()
    return Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")


def save_still(tab: Tab, name: str) -> None:
    picture = screen(tab).quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    picture.save(FOLDER / f"{name}.png", optimize=True)
    tab.context.close()


def save_film(tab: Tab) -> None:
    frames = []
    tab.sees("Press Start")
    for step in STEPS:
        tab.settle()
        tab.press("Step")
        tab.sees(f"Evaluation {step} of")
        frames.append(screen(tab).resize(FILM_SIZE, Image.Resampling.LANCZOS))
    # One palette for all frames, so that what does not change neither flickers nor is stored again.
    palette = frames[len(frames) // 2].quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    path = FOLDER / "calibrate.gif"
    first.save(path, save_all=True, append_images=rest, duration=700, loop=0, optimize=True)
    tab.context.close()


def save_checks(tab: Tab) -> None:
    tab.sees("Press Start")
    tab.press("Start")
    tab.press("Check and report")
    tab.sees("Do not rely on the estimate")
    save_still(tab, "checks")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "--model", str(EPIDEMIC)) as server,
        chromium() as browser,
    ):
        for name, link in STILLS.items():
            save_still(Tab(browser, server, link), name)
        save_checks(Tab(browser, server, f"calibrate?{MARKET}&pace=fast&effort=quick"))
        save_film(Tab(browser, server, SEARCH))


if __name__ == "__main__":
    main()
