import re

import pytest
from playwright.sync_api import expect

from calibration import Problem, Run, calibrate
from calibration.runs.exchange import export_json
from calibration.runs.store import Store
from tests.browser.driver import Server

pytestmark = pytest.mark.slow  # in a browser

STEPS = "plot._fullData.find(trace => trace.name === 'Each evaluation').x.length"
SLOW_MODEL = """
import time
import numpy as np
PARAMETERS = {"scale": (0.5, 2.0, 1.0), "level": (-1.0, 1.0, 0.2)}
def simulate(theta, length, seed):
    time.sleep(0.6)
    return theta[1] + theta[0] * np.random.default_rng(seed).standard_normal(length)
"""


@pytest.fixture
def store(server):
    return Store(server.log.parent / "runs")


def test_a_run_from_another_process_is_watched_named_and_resumed(visit, store):
    problem = Problem("franke-westerhoff", "chi,sigma_c", data="us-gdp", fixed={"phi": 0.3}, seed=5)
    run = Run(problem, "sobol", 12)
    steps = run.advance()
    next(steps)
    tab = visit(f"runs?shown={store.save(run)}")
    for count in range(1, 5):
        tab.until("convergence", f"{STEPS} === {count}")
        next(steps)

    name = "**x** <b>'; DROP TABLE steps"
    expect(tab.main.get_by_role("button", name="Resume")).to_be_visible()
    tab.settle()
    tab.main.get_by_role("textbox", name="Name").fill(name)
    tab.page.keyboard.press("Enter")
    expect(tab.main.locator("td", has_text=name)).to_be_attached()
    tab.press("Resume")
    tab.chart("result_gaps")
    resumed = store.load(run.id)
    assert resumed.name == name
    assert resumed.history.equals(calibrate(problem, "sobol", 12).history)


def test_runs_are_imported_overlaid_and_deleted(visit, store, tmp_path):
    elsewhere = Store(tmp_path)
    ours, theirs = (calibrate(Problem("ar1"), method, 6) for method in ("lhs", "grid"))
    (file := tmp_path / "run.json").write_text(export_json(elsewhere, elsewhere.save(theirs)))
    tab = visit(f"runs?shown={store.save(ours)}")
    tab.chart("convergence")
    tab.page.get_by_role("button", name="Import").click()
    tab.page.locator("input[type=file]").set_input_files(file)
    tab.sees(f"Best fitness {theirs.best_value:.4g}")
    imported = re.search(r"shown=(\w+)", tab.page.url)[1]

    both = visit(f"runs?shown={ours.id},{imported}")
    assert both.trace("overlay", f"grid ({imported})", "y")[-1] == theirs.best_value

    tab.page.keyboard.press("Escape")
    tab.page.get_by_role("button", name="Delete").first.click()
    tab.page.get_by_role("button", name="for good").click()
    both.sees("not among your saved runs")
    assert imported not in store.ids()


def test_visitors_to_a_shared_server_see_only_their_own_runs_and_have_limits(visit, tmp_path):
    private = Store(tmp_path / "runs").save(calibrate(Problem("ar1"), "lhs", 3))
    with Server(tmp_path, "--share", "127.0.0.1") as shared:
        first = visit("calibrate?model=ar1&method=sobol&budget=5&pace=fast", shared)
        first.sees("Press Start")
        first.settle()
        first.press("Start")
        first.chart("result_gaps")
        first.page.reload()
        first.sees("Evaluation 5 of 5")

        second = visit(first.page.url.split("/", 3)[3], shared)
        second.sees("There is no saved run")
        for path, words in (
            (f"calibrate?model=ar1&run={private}", "There is no saved run"),
            ("runs", "No run is saved yet"),
            ("calibrate?model=ar1&budget=900", "allows 200 evaluations"),
            ("surface?model=ar1&length=900000", "allows 100,000 steps"),
        ):
            second.page.goto(f"{shared.url}/{path}")
            second.sees(words)


def test_a_slow_model_is_timed_first_and_can_be_emulated(visit, tmp_path):
    (path := tmp_path / "slow.py").write_text(SLOW_MODEL)
    one_core = {"FITSCAPE_THREADS": "1"}  # with enough of them, no model is slow
    with Server(tmp_path, "--model", str(path), env=one_core) as server:
        tab = visit("surface?repetitions=1&length=200", server)
        tab.sees(re.compile(r"will take about \d+ (seconds|minutes)"))
        tab.main.get_by_text("Emulate instead").click()
        expect(tab.chart("search")).to_contain_text("GP mean (emulated)")
        expect(tab.chart("search")).not_to_contain_text("True surface")
