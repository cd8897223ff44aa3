"""Pictures that follow a drag: the browser's mathematics against BoTorch's, and the drag itself."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

from pages.components.elements.chart import FRAMES_SCENE
from pages.components.learn.motion import GP_SCENE
from tests.pages.driver import Page

pytestmark = pytest.mark.slow  # in a browser

PAGES = {"gp": "gaussian_processes", "bo": "bayesian_optimisation", "basics": "calibration_basics"}
THUMB = "[data-testid=stSliderThumbValue] >> .."
FREE, CURVE = "0.2:0.7,0.45:0.35,0.8:0.5", "0.1,0.4,0.9"
MAP = "0.1:0.2,0.5:0.9,0.8:0.4,0.3:0.55"
MOVED = {"points": [[0.1], [0.625], [0.9]]}
MOVED_ON_MAP = {"points": [[0.1, 0.2], [0.65, 0.75], [0.8, 0.4], [0.3, 0.55]]}
CROWD = [[step / 200] for step in range(2, 200, 5)]
DIALS = {"lengthscale": 0.27, "noise": 0.12}
# The page, its fields, and what the hand then holds.
DRAGS = [
    ("gp", {"lesson": "two-values"}, {"gap": 0.33, "seen": -0.8}),
    ("gp", {"lesson": "kernels", "join": "times"}, {"lengthscale": 0.5, "period": 0.4}),
    ("gp", {"lesson": "kernels", "kernel": "linear", "join": "plus"}, {"period": 0.1}),
    *(
        (
            "gp",
            {"lesson": "playground", "kernel": kernel, "points": FREE},
            {"points": [[0.2, 0.7], [0.613, 0.1], [0.8, 0.5]], "signal": 2, **DIALS},
        )
        for kernel in ("rbf", "matern12", "matern32", "matern52")
    ),
    ("gp", {"lesson": "conditioning", "points": FREE}, {"lengthscale": 0.005}),
    ("gp", {"lesson": "conditioning", "points": FREE}, {"lengthscale": 5}),
    ("gp", {"lesson": "conditioning", "points": ""}, {"lengthscale": 0.3}),
    ("gp", {"lesson": "conditioning", "function": "fitness", "points": CURVE}, MOVED),
    ("gp", {"lesson": "hyperparameters", "points": CURVE}, MOVED | DIALS),
    ("gp", {"lesson": "hyperparameters", "points": CROWD}, {"points": [[0.5], *CROWD[1:]]}),
    (
        "gp",
        {"lesson": "playground", "function": "furrows", "points": MAP},
        MOVED_ON_MAP | {"lengthscale2": 0.6},
    ),
    ("bo", {"lesson": "loop", "points": CURVE}, MOVED),
    ("bo", {"lesson": "improvement", "points": CURVE}, MOVED | {"x": 0.77}),
    ("bo", {"lesson": "explore", "points": CURVE}, MOVED | {"width": 0.7}),
    ("bo", {"lesson": "failures", "topic": "kernel"}, {"lengthscale": 0.12}),
    ("bo", {"lesson": "failures", "topic": "noise"}, {"noise": 0.2}),
    ("bo", {"lesson": "playground", "points": MAP}, MOVED_ON_MAP | DIALS),
    ("bo", {"lesson": "playground", "points": MAP, "rule": "ucb"}, MOVED_ON_MAP | {"width": 3}),
    ("basics", {"lesson": "surface"}, {"pull": 0.2, "news": 0.75}),
    ("basics", {"lesson": "noise"}, {"seed": 5}),
]


def text(value):
    rows = isinstance(value, list)
    return ",".join(":".join(map(str, row)) for row in value) if rows else str(value)


def lesson(prefix, fields):
    named = {f"{prefix}_{name}": text(value) for name, value in fields.items()}
    return Page(PAGES[prefix], model="ar1", length="100", **named)


def patches_of(browser, scripts, data, held):
    source = "\n".join(each.read_text(encoding="utf-8") for each in scripts)
    plain = "(_, value) => ArrayBuffer.isView(value) ? [...value] : value"
    script = f"given => {{ {source}; return JSON.stringify(scene(...given), {plain}); }}"
    with browser.new_context() as context:
        return json.loads(context.new_page().evaluate(script, [data, held]))


def numbers(trace, field, logged=False):
    """A map's own values are in its hover text, as its colours are clipped."""
    if field == "z" and "customdata" in trace:
        return np.ravel(np.log10(trace["customdata"]) if logged else trace["customdata"])
    return np.ravel(np.array(trace[field], float))


@pytest.mark.parametrize(("prefix", "fields", "held"), DRAGS, ids=str)
def test_the_browser_draws_what_the_server_will(browser, prefix, fields, held):
    before, after = lesson(prefix, fields), lesson(prefix, fields | held)
    data, figure = before.motion("lesson"), after.figures["lesson"]
    patches = patches_of(browser, FRAMES_SCENE if prefix == "basics" else GP_SCENE, data, held)
    pairs = zip(before.figures["lesson"]["data"], figure["data"], strict=True)
    compared = 0
    for old, new in pairs:
        if (patch := patches.get(new.get("meta"), {})) is None:
            assert "thompson" in new["meta"]  # which is faded
            continue
        logged = new.get("meta") == "gain map" and data["logGain"]
        for field in {"x", "y", "z"} & set(new):  # what has no patch must have stayed as it was
            drawn = np.array(patch[field], float) if field in patch else numbers(old, field, logged)
            expected = numbers(new, field, logged)
            if new.get("meta") == "level" and field == "x":
                continue  # it spans its panel, whatever that holds
            assert_allclose(drawn, expected, rtol=1e-4, atol=2e-4, err_msg=f"{new.get('meta')}")
            compared += field in patch
        for axis in "xy":
            if top := patch.get(f"{axis}Top"):
                ends = figure["layout"][new[f"{axis}axis"].replace(axis, f"{axis}axis")]["range"]
                assert ends == pytest.approx([0, top], rel=1e-4)
    assert compared >= 2
    titles = [page.figures["lesson"]["layout"].get("annotations", []) for page in (before, after)]
    for number, (old, new) in enumerate(zip(*titles, strict=True)):
        assert patches.get(f"title{number}", old)["text"] == new["text"]


def outline(tab, role):
    """Points along a curve as it is on the screen."""
    return tab.read(
        "lesson",
        f"""{{ const {{ uid }} = plot._fullData.find(trace => trace.meta === '{role}');
        const path = plot.querySelector(`.trace${{uid}} .js-line`);
        return [0.1, 0.3, 0.5, 0.7, 0.9].map(share => {{
            const {{ x, y }} = path.getPointAtLength(share * path.getTotalLength());
            return [x, y]; }}); }}""",
    )


@pytest.mark.parametrize("grip", [".chart-handle", THUMB])
def test_the_picture_follows_before_the_release_and_stays_put_after_it(visit, grip):
    tab = visit("gaussian_processes?gp_lesson=conditioning")
    chart = tab.chart("lesson")
    tab.settle()
    first, drawn = outline(tab, "sample0"), chart.get_attribute("data-drawn")
    tab.grab(tab.main.locator(grip).first, 40, 30)
    expect(chart).to_have_attribute("data-ahead", "")
    tab.page.wait_for_timeout(200)
    during = [outline(tab, role) for role in ("sample0", "mean")]
    assert chart.get_attribute("data-drawn") == drawn  # the server has heard nothing
    assert not np.allclose(during[0], first, atol=5)
    tab.page.mouse.up()
    expect(chart).not_to_have_attribute("data-ahead", "")
    assert_allclose([outline(tab, role) for role in ("sample0", "mean")], during, atol=1.5)
    expect(tab.page).to_have_url(re.compile("gp_points|gp_lengthscale"))
    assert len(tab.trace("lesson", "Points seen", "x")) == 2  # a drag is no click


def test_a_button_overrules_a_slider_that_was_dragged(visit):
    tab = visit("gaussian_processes?gp_lesson=hyperparameters")
    chart = tab.chart("lesson")
    tab.settle()
    tab.grab(tab.main.locator(THUMB).first, 30, 0)
    tab.page.mouse.up()
    tab.press("Too long")
    tab.until("lesson", "plot._fullData.find(trace => trace.meta === 'choice').x[0] === 0.5")
    expect(chart).not_to_have_attribute("data-ahead", "")


def test_a_sweep_plays_and_rests_on_the_slice_that_it_showed(visit):
    tab = visit("surface?model=brock-hommes&free=g4,g2&sweep=g3&view=heatmap&repetitions=1")
    chart, player = tab.chart("sweep"), tab.main.locator(".chart-player")
    tab.settle()
    player.get_by_role("button", name="Play").press("Enter")
    tab.until("sweep", "plot.dataset.frames > 5")
    player.get_by_role("button", name="Pause").press("Enter")
    expect(tab.page).to_have_url(re.compile("sweep_at="))
    expect(chart).not_to_have_attribute("data-ahead", "")
    lowest = np.nanmin(np.array(tab.read("sweep", "plot._fullData[0].customdata"), float))
    expect(player).to_contain_text(f"lowest fitness {lowest:.3g}")

    tab.settle()
    tab.grab(player.get_by_role("slider"), 60, 0)
    expect(chart).to_have_attribute("data-ahead", "")
    during = tab.pixels(chart.locator(".nsewdrag"))
    tab.page.mouse.up()
    expect(chart).not_to_have_attribute("data-ahead", "")
    differs = np.abs(tab.pixels(chart.locator(".nsewdrag")) - during).max(axis=-1) > 8
    assert differs.mean() < 0.03  # the edges of cells may fall a pixel apart
