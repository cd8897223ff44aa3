import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow  # in a browser


def test_a_slider_lays_an_experiment_over_the_baseline(visit):
    tab = visit("model?model=keynes-schumpeter&length=100&repetitions=2")
    tab.chart("economy")
    tab.settle()
    baseline = tab.trace("economy", "Simulated", "y")
    tab.main.get_by_role("slider", name="unemployment benefit").first.press("PageUp")
    tab.until("economy", "plot._fullData.some(t => t.name.startsWith('Experiment'))")
    expect(tab.page).to_have_url(re.compile("try=phi"))
    assert tab.trace("economy", "Baseline (φ = 0.4)", "y") == baseline
