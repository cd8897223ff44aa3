"""A real Fitscape server and a real Chromium. The benchmarks and screenshots use these too."""

import io
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=90_000)
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

# Words in one chart that overlap, or that its edge cuts. Slanted ticks have no tight box.
_COLLISIONS = """() => [...document.querySelectorAll('.js-plotly-plot')].flatMap(plot => {
    const frame = plot.getBoundingClientRect(), found = [];
    const words = [...plot.querySelectorAll('.main-svg text')]
        .filter(node => node.textContent.trim() && node.checkVisibility({ opacityProperty: true }))
        .filter(node => !node.closest('.hoverlayer, .textpoint, .contourlabels'))
        .filter(node => !/rotate\\((?!0|-?90)/.test(node.getAttribute('transform')))
        .map(node => [node.textContent, node.getBoundingClientRect()]);
    words.forEach(([text, a], index) => {
        const out = [frame.left - a.left, a.right - frame.right, frame.top - a.top];
        if (Math.max(...out, a.bottom - frame.bottom) > 4) found.push(`${text} is cut`);
        for (const [other, b] of words.slice(0, index)) {
            const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
            const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
            if (across > 2 && down > 5) found.push(`${text} is on ${other}`);
        }
    });
    return found.map(fault => `${plot.dataset.key ?? plot.id}: ${fault}`);
})"""


class Server:
    """The dashboard on a free loopback port, with its log and saved runs in `folder`."""

    def __init__(self, folder, *flags, command=(sys.executable, "-m", "calibration.cli"), env=()):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}"
        self.log = Path(folder) / "server.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--port", str(port), "--no-browser", *flags],
                cwd=folder,
                env={**os.environ, "FITSCAPE_HOME": str(folder), **dict(env)},
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(1200):
            if self.process.poll() is not None:
                break
            try:
                with direct.open(f"{self.url}/_stcore/health", timeout=5):
                    return self
            except OSError:
                time.sleep(0.1)
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{self.log.read_text()}")

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def complaints(self):
        lines = self.log.read_text().splitlines()
        return [line for line in lines if any(w in line for w in ("Traceback", "Warning", "Error"))]


@contextmanager
def chromium():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path,
            args=[*QUIET, "--enable-unsafe-swiftshader", "--disable-gpu-compositing"],
        )
        yield browser
        browser.close()


class Tab:
    """One visitor. It notes script errors and requests to any other host."""

    def __init__(self, browser, server, path="", *, dark=False, context=None, size=LAPTOP):
        self.context = context or browser.new_context()
        self.page = self.context.new_page()
        self.page.set_viewport_size(size)
        self.page.emulate_media(color_scheme="dark" if dark else "light")
        self.page.set_default_timeout(90_000)
        self.faults = []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        own = (server.url, "data:", "blob:")
        self.page.on("request", lambda r: r.url.startswith(own) or self.faults.append(r.url))
        self.page.goto(f"{server.url}/{path}")
        self.main = self.page.get_by_test_id("stMain")

    def chart(self, key):
        chart = self.page.locator(f'.chart[data-key="{key}"][data-drawn]')
        expect(chart).to_be_visible()
        return chart

    def read(self, key, expression):
        """Evaluate JavaScript in which `plot` is a chart's element."""
        return self.chart(key).evaluate(f"plot => {expression}")

    def until(self, key, expression):
        self.page.wait_for_function(
            f"""() => {{ const plot = document.querySelector('.chart[data-key="{key}"]');
            return plot?._fullData && ({expression}); }}"""
        )

    def trace(self, key, name, field):
        find = "plot._fullData.find(trace => trace.name === name)"
        return self.chart(key).evaluate(f"(plot, name) => Array.from({find}.{field})", name)

    def spot(self, key, across, down, panel=0):
        """The pixel at some fractions of a panel's width and height."""
        area = self.chart(key).locator(".nsewdrag").nth(panel)
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def click(self, key, across, down, panel=0):
        self.page.mouse.click(*self.spot(key, across, down, panel))

    def zoom(self, key, start, end):
        self.page.mouse.move(*self.spot(key, *start))
        self.page.mouse.down()
        self.page.mouse.move(*self.spot(key, *end), steps=4)
        self.page.mouse.up()

    def grab(self, grip, right, down):
        """Drag something by some pixels, and keep hold of it. Return where the mouse is."""
        box = grip.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + right, y + down, steps=3)
        return x + right, y + down

    def pixels(self, part):
        """(height, width, 3) what is on the screen there."""
        picture = Image.open(io.BytesIO(self.page.screenshot(clip=part.bounding_box())))
        return np.asarray(picture.convert("RGB"), int)

    def collisions(self):
        return self.page.evaluate(_COLLISIONS)

    def press(self, label):
        self.main.get_by_role("button").filter(has=self.page.get_by_text(label, exact=True)).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option).click()

    def go(self, title):
        self.page.locator(".st-key-menu").get_by_role("link", name=title, exact=True).click()

    def sees(self, words):
        expect(self.main).to_contain_text(words)

    def settle(self):
        """Wait until nothing is being computed or drawn."""
        for _ in range(2):
            expect(self.page.locator('[data-test-script-state="notRunning"]')).to_be_attached()
            expect(self.page.get_by_test_id("stProgress")).to_have_count(0)
            self.page.wait_for_timeout(300)
