import re

import pytest
from playwright.sync_api import expect

from calibration import Problem, compare
from calibration.comparison.standings import standings

pytestmark = pytest.mark.slow  # in a browser


def test_a_comparison_fills_in_and_a_preset_puts_the_thesis_beside_it(visit):
    tab = visit("compare?model=ar1&methods=moment-bo,random&runs=3&budget=10")
    tab.chart("errors")
    tab.settle()
    for standing in standings(compare(Problem("ar1"), ["moment-bo", "random"], 3, 10)):
        median = f"t.name === '{standing.method.title}' && t.mode === 'lines+markers'"
        last = f"plot._fullData.find(t => {median}).y[9]"
        tab.until("race", f"Math.abs({last} / {standing.median_value} - 1) < 1e-6")

    tab.page.get_by_role("button", name="Thesis experiments").click()
    tab.page.get_by_role("button", name="Brock-Hommes, 11 free").click()
    tab.until("race", "plot._fullData.some(t => t.name.includes('thesis') && t.y[0] === 1.419)")
    expect(tab.page).to_have_url(re.compile("budget=100"))
    tab.page.keyboard.press("Escape")
    tab.press("Stop")
    tab.sees("Stopped at")
