import numpy as np
import pytest

from tests.pages.driver import Page
from tests.pages.expected import draws_rightly

GP, BO = "gaussian_processes", "bayesian_optimisation"
LESSONS = [(GP, {"gp_lesson": name}) for name in ("kernels", "conditioning", "hyperparameters")]
LESSONS += [(GP, {"gp_lesson": "real-fitness", "gp_topic": t}) for t in ("noise", "log", "two")]
LESSONS += [(BO, {"bo_lesson": name}) for name in ("loop", "improvement", "explore", "duel")]
LESSONS += [(BO, {"bo_lesson": "failures", "bo_topic": topic}) for topic in ("kernel", "noise")]
LESSONS += [(GP, {"gp_lesson": "playground"}), (BO, {"bo_lesson": "playground"})]


@pytest.mark.parametrize(("page", "fields"), LESSONS, ids=str)
def test_every_lesson_draws_on_a_model_that_fails_in_places(page, fields):
    function = {"gp_function": "fitness", "bo_function": "fitness", "present": "true"}
    draws_rightly(page, model="brock-hommes", free="g4,g2", **function, **fields)


@pytest.mark.slow  # exhaustive pairing
@pytest.mark.parametrize("points", ["", "0.5", "0.5,0.5"])
@pytest.mark.parametrize(("page", "fields"), [LESSONS[index] for index in (2, 6, 7, 8)], ids=str)
def test_lessons_draw_with_no_point_one_point_or_the_same_twice(page, fields, points):
    draws_rightly(page, gp_points=points, bo_points=points, gp_noise="0", **fields)


def test_the_sidebar_is_there_only_while_a_lesson_uses_its_problem():
    page = Page(GP, gp_lesson="conditioning", model="ar1", length="100")
    assert not page.app.sidebar.selectbox
    page.set("selectbox", "Function", "fitness")
    assert page.app.sidebar.selectbox[0].value == "ar1"
    assert page.figures["lesson"]["layout"]["xaxis"]["title"]["text"].startswith("α")
    page.set("selectbox", "Function", "hills")
    assert not page.app.sidebar.selectbox
    assert page.link["length"] == "100"


def test_a_lesson_that_needs_no_problem_is_not_stopped_by_a_broken_one():
    assert Page(BO, model="nonesuch").errors == []
    assert "nonesuch" in Page(BO, model="nonesuch", bo_function="fitness").errors[0]


def test_a_map_of_the_fitness_asks_for_a_second_parameter():
    page = Page(GP, gp_lesson="playground", gp_function="fitness-2d", model="ar1", length="100")
    assert "needs two free parameters" in page.errors[0]


@pytest.mark.parametrize(
    ("lesson", "name", "asked", "label", "shown"),
    [
        ("surface", "news", "1.234", "News", 1.25),
        ("noise", "repetitions", "4.2", "Repetitions", 5),
        ("ridge", "share", "0.5", "Share held at", 0.5),
        ("wrong-fit", "herding", "0.61", "Herding in the data", 0.6),
    ],
)
def test_a_basic_lesson_shows_the_frame_that_its_slider_names(lesson, name, asked, label, shown):
    page = Page("calibration_basics", basics_lesson=lesson, **{f"basics_{name}": asked})
    assert page.widget("select_slider", label).value == shown
    assert page.motion("lesson")["values"][name] == shown
    assert all(len(trace["x"]) and len(trace["y"]) for trace in page.figures["lesson"]["data"])


def test_the_treed_gp_cuts_at_the_cliff_and_beats_the_plain_one_beside_it():
    page = Page(GP, gp_lesson="cliffs")
    assert page.trace("lesson", "Cuts of the likeliest tree").x[0] == pytest.approx(0.55, abs=0.04)
    truth = page.trace("lesson", "True function")
    plain, treed = (page.trace("lesson", meta=meta).y for meta in ("mean", "mean beside"))
    away = abs(truth.x - 0.55) > 0.04
    assert abs(treed - truth.y)[away].max() < abs(plain - truth.y)[away].max() / 5


@pytest.mark.parametrize("points", ["", "0.5", "0.5,0.5"])
def test_the_cliffs_lesson_draws_with_hardly_a_point(points):
    page = Page(GP, gp_lesson="cliffs", gp_points=points)
    assert (page.errors, page.traces("lesson", "Cuts of the likeliest tree")) == ([], [])


def test_the_first_exercise_can_be_checked_on_the_picture():
    correlation = np.exp(-(0.1**2) / (2 * 0.18**2))
    mean, deviation = 1.5 * correlation, np.sqrt(1 - correlation**2)
    notes = Page(GP, gp_lesson="two-values").figures["lesson"]["layout"]["annotations"]
    assert notes[-1]["text"] == f"B has mean {mean:.2f} and deviation {deviation:.2f}"


def test_a_mean_that_overshoots_leaves_the_panel_and_is_not_drawn_level():
    page = Page(GP, gp_lesson="conditioning", gp_points="0.5:0.7,0.51:0.3")
    top = page.figures["lesson"]["layout"]["yaxis"]["range"][1]
    for name in ("GP mean", "Samples"):
        heights = page.trace("lesson", name).y
        assert heights.max() > 2 * top
        assert np.count_nonzero(heights == heights.max()) == 1


@pytest.mark.parametrize(("width", "best"), [("1.2", "-0.10"), ("1.3", "-1.00")])
def test_the_fifth_exercise_has_the_answer_that_the_manual_gives(width, best):
    page = Page(BO, bo_lesson="explore", bo_rule="ucb", bo_width=width)
    page.press("Take 8 steps")
    assert f"Best of 12: {best}" in page.text
