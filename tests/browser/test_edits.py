import pytest
from playwright.sync_api import expect

from tests.browser.driver import Server

pytestmark = pytest.mark.slow  # in a browser

RULE = """
import os

os.getenv("MAPBOX_API_KEY")  # which Streamlit sets, and a copy of the environment would read
PARAMETERS = {{"spread": (0.1, 1, 0.5)}}
START = (0.0,)
SHOCKS = 1

def step(theta, state, shocks):
    return state, {level} + theta.spread * shocks[0]
"""


def shows(tab, level):
    tab.until("model_series", f"plot._fullData.every(trace => Math.abs(trace.y[0] - {level}) < 5)")


def test_an_open_page_follows_a_rule_through_an_edit_an_error_and_its_repair(visit, tmp_path):
    (path := tmp_path / "mine.py").write_text(RULE.format(level=100))
    with Server(tmp_path, "--model", str(path)) as server:
        tab = visit("model?model=mine&length=100&set=spread%3D0.3", on=server)
        shows(tab, 100)
        path.write_text(RULE.format(level=200))
        shows(tab, 200)
        path.write_text(RULE.format(level="(300"))
        tab.sees("SyntaxError")
        tab.sees("line 10")
        path.write_text(RULE.format(level=300))
        shows(tab, 300)
        expect(tab.main).not_to_contain_text("SyntaxError")
        assert "spread%3D0.3" in tab.page.url
