"""Confidence sets that follow the profile, against answers that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from abm_core import Parameter
from calibration import MSM, Problem, check
from calibration.diagnostics import subject as subjects
from calibration.diagnostics.checks import checking
from calibration.diagnostics.inversion import _bounded_step
from calibration.objectives.sse import SSE
from tests.calibration.diagnostics.small_models import MEMORY, Small, at, settled


def exact(rule, *parameters, outputs="a"):
    model = Small(
        lambda _, length, **values: np.tile(rule(**values), (length, 1)),
        *parameters,
        outputs=outputs,
    )
    model.deterministic = True
    return model


def checked(subject, *names):
    *_, last = checking(subject, names or ("precision",))
    return last


def test_a_square_gives_two_pieces_and_no_card_hides_it():
    model = exact(lambda x: x * x, Parameter("x", -3, 3, 1))
    problem = Problem(model, targets={"a": (4, 0.5)}, length=2)
    found = checked(at(problem, [2], "usual"), "precision", "identification")
    inner, outer = np.sqrt([4 - 1.96 * 0.5, 4 + 1.96 * 0.5])
    known = [[-outer, -inner], [inner, outer]]
    np.testing.assert_allclose(found.facts["confidence_sets"]["x"], known, atol=0.03)
    assert found.facts["intervals"]["x"] == pytest.approx([-outer, outer], abs=0.03)
    assert [card.status for card in found.cards.values()] == ["caution", "caution"]
    assert " or " in found.cards["precision"].table["In pieces"][0]


def test_a_ratio_gets_fiellers_lopsided_interval():
    parameters = Parameter("ratio", 0, 10, 1), Parameter("base", 0, 3, 1)
    model = exact(lambda ratio, base: [ratio * base, base], *parameters, outputs="a b")
    problem = Problem(model, targets={"a": (2, 0.1), "b": (1, 0.2)}, length=2)
    # (2 - ratio)² = 1.96² (0.1² + ratio² 0.2²), as the bounds are too far off to matter
    known = sorted(np.roots([1 - 3.84 * 0.04, -4, 4 - 3.84 * 0.01]))
    found = checked(at(problem, [2, 1], "usual")).facts["intervals"]["ratio"]
    assert found == pytest.approx(known, rel=0.05)


def test_on_a_bound_the_interval_is_feldman_and_cousins():
    problem = Problem(
        exact(lambda x: x, Parameter("x", 0, 10, 1)), targets={"a": (-1, 1)}, length=2
    )
    found = checked(at(problem, [0], "usual"))
    assert found.facts["intervals"]["x"] == pytest.approx([0, 1.10], abs=0.12)  # their Table X
    assert found.facts["withheld"] == {"x": "on a bound"}
    assert found.cards["precision"].status == "caution"


def test_a_model_that_moves_in_steps_gets_the_whole_step():
    model = exact(lambda x: np.floor(x), Parameter("x", 1, 8, 2))
    subject = at(Problem(model, targets={"a": (4, 0.1)}, length=2), [4.2], "usual")
    low, high = checked(subject).facts["intervals"]["x"]
    assert 3.5 < low <= 4 < 5 <= high < 5.5


def test_a_flat_direction_gives_the_whole_range():
    parameters = Parameter("x", 0, 2, 1), Parameter("y", 0, 3, 1)
    model = exact(lambda x, y: [x + y, 2 * (x + y)], *parameters, outputs="a b")
    found = checked(at(Problem(model, targets={"a": (2, 0.1), "b": (4, 0.1)}, length=2), [1, 1]))
    assert found.facts["intervals"] == {"x": [0, 2], "y": [0, 3]}
    assert found.cards["precision"].status == "fail"


def test_a_path_without_noise_gets_the_profile_likelihoods_interval():
    times = np.arange(12)

    def decay(rate, start):
        return start * np.exp(-rate * times)

    parameters = Parameter("rate", 0.01, 2, 0.5), Parameter("start", 0.5, 6, 3)
    model = Small(lambda _, length, **values: decay(**values)[:length], *parameters, shape="path")
    model.deterministic = True
    data = decay(0.4, 3) + 0.4 * np.random.default_rng(0).standard_normal(12)

    def profile(rate):
        shape = decay(rate, 1)
        return np.sum((data - shape * (shape @ data) / (shape @ shape)) ** 2) / 0.4**2

    best = optimize.minimize_scalar(profile, bounds=(0.01, 2))
    limit = best.fun + stats.chi2.ppf(0.95, 1)
    known = [optimize.brentq(lambda r: profile(r) - limit, best.x, end) for end in (0.01, 2)]
    subject = settled(Problem(model, data=data, objective=SSE(absolute_error=0.4)), "usual")
    assert checked(subject).facts["intervals"]["rate"] == pytest.approx(known, rel=0.02)


def test_data_that_vary_more_than_the_model_allows_widen_the_interval():
    model = Small(
        lambda rng, length, mu: rng.normal(mu, 1, length), Parameter("mu", -5, 5, 0), shape="sample"
    )
    data = np.random.default_rng(0).normal(0, 3, 400)
    problem = Problem(model, data=data, objective=MSM(moments="mean"))
    low, high = checked(settled(problem, "usual")).facts["intervals"]["mu"]
    assert (high - low) / 2 == pytest.approx(1.96 * 3 / 20, rel=0.2)


def test_values_that_the_data_reject_are_not_given_a_narrow_interval():
    problem = Problem("ar1", data=MEMORY.run(0, 2000, a=0.2), fixed={"alpha": 0.6})
    found = check(problem, "precision", effort="quick")
    low, high = found.facts["intervals"]["alpha"]
    assert low < 0.2 < high
    assert "The best fit lies off these values" in found.cards["precision"].verdict


def test_an_interval_from_slopes_alone_says_so_and_earns_no_pass(monkeypatch):
    monkeypatch.setitem(subjects.EFFORTS, "quick", subjects.Effort(10, 3, 39))
    card = check(Problem("ar1"), "precision", effort="quick").cards["precision"]
    assert card.status == "caution"
    assert "rests on slopes at one point" in card.verdict


def test_the_sensitivity_to_each_moment_is_what_a_refit_shows():
    parameters = Parameter("x", 0, 3, 1), Parameter("y", 0, 3, 1)
    model = exact(lambda x, y: [x + y, x * y, x - 2 * y], *parameters, outputs="a b c")
    targets = {"a": (3, 0.01), "b": (2, 0.03), "c": (0, 0.02)}
    found = checked(at(Problem(model, targets=targets, length=2), [2, 1])).facts
    moved = settled(Problem(model, targets=targets | {"b": (2.01, 0.03)}, length=2)).point
    slopes = [found["moment_sensitivity"][name]["b"] for name in "xy"]
    assert slopes == pytest.approx((moved - [2, 1]) / 0.01, rel=0.02)


def test_a_bounded_step_is_near_scipys():
    rng = np.random.default_rng(0)
    slopes, gaps = rng.normal(size=(6, 3)) * [1, 10, 0.1], rng.normal(size=(50, 6))
    low, high = np.array([0, -0.2, -0.2]), np.full(3, 0.2)
    steps = _bounded_step(slopes.T @ slopes, gaps @ slopes, low, high)
    known = [2 * optimize.lsq_linear(slopes, -each, (low, high)).cost for each in gaps]
    assert np.square(gaps + steps @ slopes.T).sum(axis=1) == pytest.approx(known, rel=1e-3)


def test_a_short_search_does_not_move_the_set_it_only_stretches_it():
    subject = settled(Problem("ar1", data=MEMORY.run(0, 1000)), "usual")
    (low, high), (stretched_low, stretched_high) = (
        checked(each).facts["intervals"]["alpha"]
        for each in (subject, replace(subject, point=np.array([0.8])))
    )
    assert high < stretched_high == pytest.approx(0.8)
    assert stretched_low == pytest.approx(low, abs=0.02)
