import pytest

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
