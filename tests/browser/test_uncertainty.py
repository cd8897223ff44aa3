import pytest
from playwright.sync_api import expect

from calibration import Problem, infer

pytestmark = pytest.mark.slow  # in a browser

COUNT = "plot._fullData.find(trace => trace.name === 'Accepted')?.x.length"


def test_a_posterior_is_run_loosened_reloaded_and_overlaid(visit):
    link = "posterior?model=ar1&noise=independent&length=300&sampler=abc-rejection"
    tab = visit(f"{link}&sampler_budget=1000")
    tab.sees("30 of 1,000 simulations. Press Start")
    tab.press("Start")
    tab.sees("Check and report")
    tab.until("swarm", f"{COUNT} === 100")
    known = infer(Problem("ar1", noise="independent", length=300), "abc-rejection", 1000).draws
    x, density = (tab.trace("marginals", "abc-rejection, 1,000 simulations", f) for f in "xy")
    assert abs(x[density.index(max(density))] - known.mean[0]) < known.sd[0]

    tab.settle()
    tab.main.get_by_role("slider", name="Tolerance").press("End")
    tab.until("swarm", f"{COUNT} > 400")
    tab.page.reload()
    tab.sees("1,000 of 1,000 simulations")
    tab.choose("Method", "ABC, SMC")
    expect(tab.chart("marginals")).to_contain_text("abc-smc")
    expect(tab.chart("marginals")).to_contain_text("abc-rejection, 1,000 simulations")


def test_a_network_trains_in_view_and_then_answers_other_data_at_once(visit):
    link = "posterior?model=ar1&length=50&sampler=neural&sampler_budget=300"
    tab = visit(link)
    tab.sees("Press Start")
    tab.press("Start")
    tab.sees("Do its intervals hold the truth?")
    tab.until("posterior_card_0_0", "plot._fullData[0].x.length === 20")
    other = visit(f"{link}&seed=4")
    other.sees("A saved network serves")
    other.sees("These intervals are not 95% intervals: too few simulations were held out")


def test_checks_that_are_stopped_give_a_report_of_those_made(visit):
    tab = visit("checks?model=brock-hommes&free=g2,b2,g3&noise=independent&effort=thorough")
    tab.sees("Does the model match the target?")
    tab.press("Stop")
    tab.sees("Not checked: ")
    with tab.page.expect_download() as download:
        tab.press("Download the report")
    page = download.value.path().read_text(encoding="utf-8")
    assert "<th>Not checked</th>" in page
    assert 'id="fit"' in page
    assert 'id="robustness"' not in page
