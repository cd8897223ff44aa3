from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from calibration import Problem, check
from calibration.report.document import Report

pytestmark = pytest.mark.slow  # in a browser


def test_typed_values_are_swept_and_a_slip_is_mended_in_place(visit):
    tab = visit("what_if?model=ar1&length=200&effort=quick")
    tab.chart("what_if")
    box = tab.main.get_by_role("textbox", name="To")
    for text, answer in (("high", "is not valid"), ("0.1:0.9:3", "at 0.1 instead of 0.55")):
        tab.settle()
        box.fill(text)
        box.press("Enter")
        tab.sees(answer)
    tab.until("what_if", "plot._fullData.find(t => t.name === 'Average effect').x.length === 3")


def test_the_reports_surface_is_swept_clicked_and_saved_offline(visit, tmp_path):
    problem = Problem("franke-westerhoff", "alpha_0,sigma_c", length=200)
    report = Report.of(check(problem, "fit", effort="quick"))
    (path := tmp_path / "report.html").write_text(report.html(), encoding="utf-8")
    offline = visit("runs").context.browser.new_context(offline=True)
    page, faults, values = offline.new_page(), [], report.surface.values
    page.on("pageerror", faults.append)
    page.goto(path.as_uri())
    readout, area = page.locator("#sweep-readout"), page.locator("#sweep-map .nsewdrag")
    box = area.bounding_box()
    area.click(position={"x": box["width"] * 2 / 8, "y": box["height"] * 3 / 8}, force=True)
    expect(readout).to_contain_text(f"fitness {values[report.surface.start, 2, 5]:.4g}.")
    page.locator("#sweep-slider").press("Home")
    expect(readout).to_contain_text(f"fitness {values[0, 2, 5]:.4g}.")
    page.locator("#sweep-map").press("ArrowDown")
    expect(readout).to_contain_text(f"fitness {values[0, 2, 4]:.4g}.")
    dots = page.locator("#sweep-gaps").evaluate("plot => plot.data.at(-1).x")
    assert dots == pytest.approx(report.surface.gaps[0, 2, 4], rel=0.01)

    with page.expect_download() as download:
        page.locator("button.svg").first.click()
    drawing = ElementTree.parse(download.value.path()).getroot()
    assert {"Target", "Simulated"} <= set(drawing.itertext())
    offline.close()
    assert faults == []
