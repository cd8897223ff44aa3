import re

import pytest

from calibration import Posterior, Problem
from calibration.inference.hold_out import hold_out
from tests.pages.driver import Page

pytestmark = pytest.mark.slow  # whole runs


def test_a_finished_posterior_on_a_path_offers_the_hold_out_check():
    page = Page("posterior", model="meningitis", sampler="basis-emulator", sampler_budget="50")
    page.press("Start")
    assert "The tolerance bound" in page.text
    pointer, *warnings = re.findall('message warning" role="status">(.*)</div>', page.text)
    assert pointer.endswith("under the charts.")
    assert len(warnings) == len(page.study.draws.warnings)
    page.set("toggle", "Hold-out check: fit the first steps, and forecast the rest", True)
    card = hold_out(Posterior(Problem("meningitis"), "basis-emulator", 50))
    assert f"({card.facts['inside']:.0%})" in page.text
    assert len(page.trace("hold_out_0", "Held out").x) == 26


def test_an_emulated_surface_shows_where_the_treed_gp_cuts():
    fields = {"model": "brock-hommes", "free": "g2,g4", "length": "100", "repetitions": "1"}
    page = Page("surface", emulate="true", treed="true", **fields)
    names = {trace.get("name") for figure in page.figures.values() for trace in figure["data"]}
    assert "Cuts of the likeliest tree" in names
