"""The one walk in Chromium that `make test` takes: Start, Surface, Calibrate, Checks, a report."""

from playwright.sync_api import expect

from calibration import Problem, calibrate


def test_the_tour_leads_from_start_to_a_report_that_opens_offline(visit, tmp_path):
    tab = visit()
    tab.press("See the data reject a model")
    tab.chart("surface")
    tab.page.goto(f"{tab.page.url}&pace=fast&budget=15&effort=quick&detail=33")
    tab.chart("surface")
    tab.press("Next: Calibrate")
    tab.sees("Evaluation 8 of 15. Press Start")
    tab.press("Start")
    tab.press("Check and report")
    tab.sees("Do not rely on the estimate: the model does not match the target")
    tab.chart("check_emulator_0")
    run = calibrate(Problem("franke-westerhoff", "alpha_0,sigma_c", data="sp500"), budget=15)
    checked = tab.trace("check_precision_0", "Value checked", "customdata")
    assert checked == [f"{value:.4g}" for value in run.best_point]
    with tab.page.expect_download() as download:
        tab.press("Download the report")
    download.value.save_as(path := tmp_path / "report.html")

    offline = tab.context.browser.new_context(offline=True)
    page, asked = offline.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(18)
    expect(page.locator("pre")).to_contain_text("--budget 15")
    offline.close()
    assert asked == [path.as_uri()]
