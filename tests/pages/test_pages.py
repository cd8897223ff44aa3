"""Every page alone, without app.py and without a browser."""

import html
import re
import time
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from abm_core import MODELS
from calibration import Problem, calibrate
from calibration.objectives import OBJECTIVES
from calibration.runs.store import save_run
from calibration.search import METHODS
from pages.components.shell.examples import AUDIENCES
from pages.components.surface import surface_job

PAGES = Path(__file__).parents[2] / "pages"
NAMES = sorted(path.stem for path in PAGES.glob("[a-z]*.py"))
EXAMPLES = [example for audience in AUDIENCES for example in audience.examples]
SMALL = {"length": "60", "repetitions": "1", "budget": "8", "initial": "6", "effort": "quick"}


def jobs_of(app):
    state = app.session_state.to_dict()
    jobs = [job for slot in state if slot.startswith("jobs_") for job in state[slot].values()]
    return jobs + [state[slot][1].job for slot in state if slot.startswith("fresh_")]


def opened(page, **fields):
    """Return the page once its work is done, and the errors that it shows."""
    app = AppTest.from_file(PAGES / f"{page}.py", default_timeout=120)
    app.query_params.update({"runs": "1", **fields})
    app.run()
    while busy := [job for job in jobs_of(app) if job.running]:
        while any(job.running for job in busy):
            time.sleep(0.05)
        app.run()
    app.run()
    assert not app.exception
    bodies = [element.proto.body for element in app.get("html")]
    errors = [re.search('role="alert">(.*)</div>', body) for body in bodies]
    return app, [html.unescape(error[1]) for error in errors if error]


def draws(page, **fields):
    app, errors = opened(page, **fields)
    assert errors == []
    return len(app.get("bidi_component")) > 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("page", NAMES)
def test_every_page_draws_every_model(page, model, monkeypatch):
    monkeypatch.setattr(surface_job, "_USUAL_SECONDS", 0.2)
    save_run(calibrate(Problem(model, length=100), "sobol", 5))
    assert draws(page, model=model, **SMALL)


@pytest.mark.parametrize(("model", "objective"), [("ar1", "kde"), ("buckets", "thin-profile")])
@pytest.mark.parametrize("page", NAMES)
def test_every_page_draws_an_objective_without_residuals(page, model, objective):
    save_run(calibrate(Problem(model, objective=objective, length=60), "sobol", 5))
    assert draws(page, model=model, objective=objective, **SMALL)


def test_what_does_not_suit_is_not_offered_and_the_page_says_why():
    app, errors = opened("calibrate", model="ar1", objective="sse", method="sobol", **SMALL)
    assert errors == []
    assert "objective" not in app.query_params
    (objectives,) = (box for box in app.selectbox if box.label == "Objective")
    assert objectives.options == [OBJECTIVES[name].title for name in ("msm", "kde")]
    assert any("matches a path point by point" in each.proto.body for each in app.get("html"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.label)
def test_every_example_draws(example):
    assert draws(example.page, **{"budget": "12", "effort": "quick"} | example.fields)


@pytest.mark.parametrize("view", ["curve", "all", "heatmap", "contour", "3d"])
def test_every_view_draws_with_everything_free(view):
    assert draws("surface", model="brock-hommes", free="all", view=view, detail="33", log="false")


@pytest.mark.parametrize("free", ["g2,g4", "all"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_draws_where_simulations_fail(method, free):
    assert draws("calibrate", model="brock-hommes", free=free, method=method, repetitions="1")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"model": "frank-westerhof"}, "did you mean 'franke-westerhoff'"),
        ({"free": "alhpa"}, "did you mean 'alpha'"),
        ({"free": ""}, "No parameter is free"),
        ({"bounds": "alpha=1:0"}, "reversed"),
        ({"bounds": "alpha=1:1"}, "equal"),
        ({"bounds": "alpha"}, "name=value"),
        ({"bounds": "alpha=50:60"}, "Every simulation in this region failed"),
        ({"set": "alpha=nan"}, "finite number"),
        ({"set": "alpha=1e300"}, "cannot be simulated"),
        ({"length": "5"}, "too short"),
        ({"length": "99999999999"}, "1,000,000"),
        ({"length": "1000000", "repetitions": "999"}, "past the limit"),
        ({"data": "/etc/passwd"}, "Unknown target"),
        ({"objective_options": "wieghts=identity"}, "did you mean 'weights'"),
        ({"objective_options": "moments="}, "No moment"),
        ({"zoom": "alpha=1:0"}, "zoom"),
        ({"model": "franke-westerhoff", "set": "mu=0"}, "target is constant"),
    ],
)
def test_bad_input_gets_one_sentence(fields, words):
    _, errors = opened("surface", **{"model": "ar1", **fields})
    assert len(errors) == 1
    assert words in errors[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"run": "../../secret"}, "not a run's id"),
        ({"run": "0123456789ab"}, "no saved run"),
        ({"method": "bo", "budget": "5000"}, "1,000"),
        ({"method": "bo", "method_options": "kernel=matern"}, "did you mean"),
    ],
)
def test_a_bad_run_gets_one_sentence(fields, words):
    _, errors = opened("calibrate", model="ar1", **fields)
    assert len(errors) == 1
    assert words in errors[0]


GP, BO = "gaussian_processes", "bayesian_optimisation"
LESSONS = [(GP, {"gp_lesson": name}) for name in ("kernels", "conditioning", "hyperparameters")]
LESSONS += [(GP, {"gp_lesson": "real-fitness", "gp_topic": t}) for t in ("noise", "log", "two")]
LESSONS += [(BO, {"bo_lesson": name}) for name in ("loop", "improvement", "explore", "duel")]
LESSONS += [(BO, {"bo_lesson": "failures", "bo_topic": topic}) for topic in ("kernel", "noise")]
LESSONS += [(GP, {"gp_lesson": "playground"}), (BO, {"bo_lesson": "playground"})]


@pytest.mark.parametrize(("page", "fields"), LESSONS, ids=str)
def test_every_lesson_draws_on_a_model_that_fails_in_places(page, fields):
    function = {"gp_function": "fitness", "bo_function": "fitness", "present": "true"}
    assert draws(page, model="brock-hommes", free="g4,g2", **function, **fields)


@pytest.mark.parametrize("points", ["", "0.5", "0.5,0.5"])
@pytest.mark.parametrize(("page", "fields"), [LESSONS[index] for index in (2, 6, 7, 8)], ids=str)
def test_lessons_draw_with_no_point_one_point_or_the_same_twice(page, fields, points):
    assert draws(page, gp_points=points, bo_points=points, gp_noise="0", **fields)


@pytest.mark.parametrize("points", ["0.5", "a:b", "0.5:2", ",".join(["0.5:0.5"] * 61)])
def test_mangled_points_get_one_sentence(points):
    _, errors = opened(GP, gp_lesson="conditioning", gp_points=points)
    assert len(errors) == 1
    assert "gp_points" in errors[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"try": "phi=0"}, "collapses in 2 of 2 runs"),
        ({"try": "u=0"}, "could not be simulated: u must be above 0"),
        ({"length": "20"}, "too short to have cycles"),
        ({"model_view": "target", "free": "all"}, "The two are identical"),
    ],
)
def test_an_economy_says_what_is_amiss(fields, words):
    usual = {"model": "keynes-schumpeter", "length": "100", "repetitions": "2"}
    app, errors = opened("model", **usual | fields)
    assert errors == []
    assert any(words in element.proto.body for element in app.get("html"))
