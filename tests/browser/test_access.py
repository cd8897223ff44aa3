"""The dashboard by keyboard and for the colour-blind, and its charts as figures for a paper."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from calibration.plots import style
from pages.components.shell.menu import PLACES
from tests.colour_vision import VISIONS, linear

pytestmark = pytest.mark.slow  # in a browser

SMALL = "model=ar1&length=60&repetitions=1&budget=6&runs=1&effort=quick"
# Tab reaches a group of options once, and the arrow keys move within it.
UNREACHED = """() => {
    const controls = [...document.querySelectorAll('a[href], button, input, summary, .chart')];
    const reached = each => window.reached.has(each);
    const group = each => each.closest('[role=radiogroup], [role=tablist], .stSelectbox, '
        + '.stMultiSelect, .stNumberInput');
    return controls
        .filter(each => each.checkVisibility({ visibilityProperty: true }) && !each.disabled)
        .filter(each => !reached(each) && !controls.some(
            other => reached(other) && group(each)?.contains(other)))
        .map(each => each.outerHTML.slice(0, 200));
}"""


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place.name)
def test_tab_reaches_every_control(visit, place):
    tab = visit(f"{place.name.replace('start', '')}?{SMALL}")
    expect(tab.page.locator(".heading").first).to_be_visible()
    tab.settle()
    expect(tab.page.locator(".chart:not([data-drawn])")).to_have_count(0)
    tab.page.evaluate("""() => { window.reached = new Set();
        addEventListener('focusin', event => reached.add(event.target)); }""")
    counts = []
    while len(counts) < 2 or counts[-1] > counts[-2]:
        for _ in range(15):
            tab.page.keyboard.press("Tab")
        counts.append(tab.page.evaluate("reached.size"))
    if tab.page.evaluate(UNREACHED):  # a chart can arrive after the focus has passed its place
        for _ in range(2 * counts[-1]):
            tab.page.keyboard.press("Tab")
    assert tab.page.evaluate(UNREACHED) == []


def test_the_keyboard_adds_moves_and_removes_a_point(visit):
    tab = visit("gaussian_processes?gp_lesson=conditioning&gp_points=")
    chart = tab.chart("lesson")
    tab.settle()
    for key in ("Shift+ArrowRight", "Enter"):
        chart.press(key)
    point = tab.main.get_by_role("button", name="Point 1")
    expect(point).to_be_visible()
    assert tab.trace("lesson", "Points seen", "x") == pytest.approx([0.602], abs=0.003)
    point.press("Shift+ArrowLeft")
    expect(tab.page).to_have_url(re.compile(r"gp_points=0\.5[67]"))
    expect(chart).not_to_have_attribute("data-ahead", "")
    expect(point).to_be_focused()
    point.press("Enter")
    expect(point).to_have_count(0)


def test_the_keyboard_inspects_and_zooms_a_surface(visit):
    tab = visit(f"surface?{SMALL}")
    chart = tab.chart("surface")
    tab.settle()
    chart.press("Enter")
    tab.sees("Selected point")
    chart.press("+")
    expect(tab.page).to_have_url(re.compile(r"zoom=alpha%3D0\.24%3A0\.76"))
    chart.press("-")
    expect(tab.page).not_to_have_url(re.compile("zoom="))


def saved_svg(tab, key):
    with tab.page.expect_download() as download:
        tab.chart(key).get_by_role("button", name="Download as SVG").press("Enter")
    assert download.value.suggested_filename == f"fitscape-{key}.svg"
    return download.value.path().read_text(encoding="utf-8")


def test_a_chart_from_the_dark_theme_downloads_as_vectors_in_dark_ink(visit):
    tab = visit("surface?length=60&detail=33", dark=True)
    tab.chart("point_series")
    tab.settle()
    svg = saved_svg(tab, "surface")
    nodes = list(ElementTree.fromstring(svg).iter())
    words = [node for node in nodes if node.tag.endswith("text") and node.text]
    assert "α₀ · bias to value" in [node.text for node in words]
    assert all(re.search(r"Helvetica.*fill: rgb\(29, 39, 51\)", n.get("style")) for n in words)
    assert not [node for node in nodes if node.tag.endswith("image")]
    target = "plot._fullData.find(trace => trace.name === 'Target').line.color"
    assert tab.read("point_series", target) == "#e6ebf1"
    assert "stroke: rgb(29, 39, 52)" in saved_svg(tab, "point_series")


@pytest.mark.parametrize("vision", list(VISIONS)[1:])
def test_our_simulation_of_colour_blindness_is_chromiums(visit, vision):
    tab = visit("calibration_basics")
    tab.page.set_content(f'<p style="height: 9px; width: 9px; background: {style.TRUTH}">')
    tools = tab.context.new_cdp_session(tab.page)
    tools.send("Emulation.setEmulatedVisionDeficiency", {"type": vision})
    shown = "rgb({}, {}, {})".format(*tab.pixels(tab.page.locator("p"))[4, 4])
    expected = np.dot(VISIONS[vision], linear(style.TRUTH)).clip(0, 1)
    np.testing.assert_allclose(linear(shown), expected, atol=0.015)
