from types import SimpleNamespace

from abm_core import MODELS, purposes
from calibration import Problem
from calibration.guidance import purpose_of, recommended_posterior, recommended_search
from calibration.inference import SAMPLERS, base
from calibration.search import METHODS
from tests.pages.driver import Page

SMALL = {"model": "ar1", "length": "60", "repetitions": "1", "budget": "6", "initial": "6"}


def test_everything_built_in_has_a_purpose_and_an_economy_needs_to_declare_none(monkeypatch):
    assert all(each.purpose for each in (METHODS | SAMPLERS).values())
    assert purposes.OTHER not in map(purpose_of, MODELS.values())
    economy = SimpleNamespace(name="new", purpose="", accounts=object())
    assert purpose_of(economy) == purposes.OWN
    monkeypatch.setitem(MODELS, "new", economy)
    assert purpose_of(economy) == purposes.ECONOMIES


def test_the_recommendation_follows_the_problem(monkeypatch):
    problems = [Problem(name) for name in ("ar1", "buckets", "meningitis")]
    assert [recommended_search(p).name for p in problems] == ["moment-bo", "moment-bo", "bo"]
    monkeypatch.setattr(base, "seconds_per_point", lambda problem: 0.001)
    fast = [recommended_posterior(p).name for p in problems]
    assert fast == ["abc-smc", "basis-emulator", "abc-smc"]
    monkeypatch.setattr(base, "seconds_per_point", lambda problem: 10.0)
    slow = [recommended_posterior(p).name for p in problems]
    assert slow == ["emulated", "basis-emulator", "basis-emulator"]


def test_the_list_leads_with_the_recommendation_and_unfolds_without_changing_the_choice():
    page = Page("calibrate", objective="kde", **SMALL)
    box = page.widget("selectbox", "Method")
    assert box.options[:2] == ["Recommended:", "Bayesian optimisation"]
    assert box.options[-1] == "More, from papers (3)…"
    assert "Recommended here: Bayesian optimisation, as" in page.text
    page.set("selectbox", "Method", "/more")
    box = page.widget("selectbox", "Method")
    assert (box.value, box.options[-1]) == ("bo", "Simplex, then BO")
    page.set("selectbox", "Method", "/random/")
    assert page.widget("selectbox", "Method").value == page.link["method"] == "random"


def test_a_link_to_what_is_folded_away_opens_it():
    page = Page("calibrate", method="rembo", **SMALL)
    assert (page.errors, page.widget("selectbox", "Method").value) == ([], "rembo")
