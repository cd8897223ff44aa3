"""Remake the README's moving picture from the real dashboard: `.venv/bin/python -m docs.film`."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser.driver import Server, Tab, chromium

LINK = "calibrate?model=franke-westerhoff&free=alpha_0,sigma_c&data=sp500&method=bo&budget=24"
STEPS = range(10, 24)
SIZE = (1024, 576)


def main() -> None:
    frames = []
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, chromium() as browser:
        tab = Tab(browser, server, LINK)
        tab.sees("Press Start")
        for step in STEPS:
            tab.settle()
            tab.press("Step")
            tab.sees(f"Evaluation {step} of")
            tab.page.mouse.move(0, 0)
            tab.settle()
            frame = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
            frames.append(frame.resize(SIZE, Image.Resampling.LANCZOS))
    # One palette for all frames, so that what does not change neither flickers nor is stored again.
    palette = frames[len(frames) // 2].quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    path = Path(__file__).parent / "calibrate.gif"
    first.save(path, save_all=True, append_images=rest, duration=700, loop=0, optimize=True)


if __name__ == "__main__":
    main()
