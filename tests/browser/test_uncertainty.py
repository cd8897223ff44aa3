from urllib.parse import urlencode

from playwright.sync_api import expect

from calibration import Problem, infer
from pages.components.shell.examples import AUDIENCES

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


def test_the_tour_leads_from_a_surface_to_a_report_that_opens_offline(visit, tmp_path):
    tour = next(
        example for each in AUDIENCES for example in each.examples if "tour" in example.fields
    )
    tab = visit(f"{tour.page}?{urlencode(tour.fields)}&pace=fast&budget=15&effort=quick&detail=33")
    tab.chart("surface")
    tab.press("Next: Calibrate")
    tab.sees("Evaluation 8 of 15. Press Start")
    tab.press("Start")
    tab.press("Check and report")
    tab.sees("The data reject the model at the estimate")
    tab.chart("check_emulator_0")
    with tab.page.expect_download() as download:
        tab.press("Download the report")
    download.value.save_as(path := tmp_path / "report.html")

    offline = tab.context.browser.new_context(offline=True)
    page, asked = offline.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(10)
    expect(page.locator("pre")).to_contain_text("--budget 15")
    offline.close()
    assert asked == [path.as_uri()]
