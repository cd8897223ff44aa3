"""What was not fitted, the held-out period, and the one verdict on all the checks."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from abm_core import Parameter
from calibration import MSM, Problem, check
from calibration.diagnostics.checks import checking
from calibration.diagnostics.fit import moments_with_errors
from calibration.diagnostics.overall import JUDGING, overall, reconciled
from calibration.diagnostics.subject import Subject
from calibration.diagnostics.words import close_call
from calibration.study.card import Card
from tests.calibration.diagnostics.small_models import MEMORY, Small, at, settled


def fit_of(subject):
    *_, last = checking(subject, ["fit"])
    return last.cards["fit"]


def test_a_moment_that_was_not_fitted_exposes_a_wrong_model():
    skewed = np.random.default_rng(0).exponential(size=600) - 1
    card = fit_of(settled(Problem("ar1", data=skewed, objective=MSM(moments="variance,acf_1"))))
    assert card.status == "caution"
    assert card.facts["j_test"]["p_value"] > 0.05
    assert card.facts["gaps"]["skewness (not fitted)"] < -5
    assert "skewness is" in card.verdict


def test_the_held_out_period_finds_a_break_that_the_whole_series_hides():
    data = np.vstack([MEMORY.run(0, 900, sd=0.9), MEMORY.run(1, 300, sd=1.25)])
    objective = MSM(moments="variance,acf_1,acf_2")
    card = fit_of(settled(Problem(MEMORY, data=data, objective=objective)))
    assert card.facts["j_test"]["p_value"] > 0.05
    assert card.facts["held_out"] == {"rows": 300, "p_value": 1 / 40}
    assert card.status == "caution"
    # Fitted to the first part alone, the variance is about that part's.
    (trace,) = (t for t in card.pictures[1].figure.data if t.name == "Not fitted")
    error = data.var() * np.sqrt(2 * 1.25 / 0.75 * (1 / 300 + 1 / 900))
    assert trace.x[0] == pytest.approx((data[:900].var() - data[900:].var()) / error, rel=0.3)


@pytest.mark.slow  # statistical
def test_under_a_right_model_the_held_out_p_value_is_uniform_and_few_cards_caution():
    cards = [
        fit_of(settled(Problem("ar1", noise="independent", length=400, seed=seed)))
        for seed in range(60)
    ]
    chances = [card.facts["held_out"]["p_value"] - 1 / 80 for card in cards]
    assert stats.kstest(chances, "uniform").pvalue > 0.01
    assert stats.binomtest(sum(c.status != "pass" for c in cards), 60, 0.1, "greater").pvalue > 0.01


def test_a_short_search_is_blamed_and_the_model_is_not():
    card = fit_of(at(Problem("ar1", data=MEMORY.run(0, 1000)), [0.75]))
    assert (card.status, card.advice) == ("fail", "Calibrate with more budget.")
    assert card.facts["j_test"]["refitted"]
    assert card.facts["j_test"]["p_value"] > 0.05


def test_a_positive_series_is_not_judged_twice_by_one_autocorrelation():
    model = SimpleNamespace(
        PARAMETERS={"a": (0.5, 2, 1)},
        simulate=lambda a, length, seed: np.random.default_rng(seed).exponential(a, length),
    )
    gaps = check(Problem(model, length=100), "fit", effort="quick").cards["fit"].facts["gaps"]
    assert [name for name in gaps if "lag 10" in name] == ["acf x, lag 10 (not fitted)"]


def test_a_rejection_names_the_parameters_that_were_held():
    data, free = MEMORY.run(0, 600, sd=2.0), ["a"]
    card = fit_of(settled(Problem(MEMORY, free=free, data=data, fixed={"sd": 0.5})))
    assert card.status == "fail"
    assert "sd was held, not fitted" in card.advice
    card = fit_of(settled(Problem(MEMORY, free=free, data=data, fixed={"sd": 2.0})))
    assert "held" not in card.advice


def test_no_parameter_is_called_the_surest_when_all_could_be_anywhere():
    model = SimpleNamespace(
        PARAMETERS={"a": (0, 1), "b": (0, 1)}, simulate=lambda a, b: {"gap": a - b}
    )
    verdict = check(Problem(model, targets={"gap": (0, 0.1)}), "precision", effort="quick")
    assert verdict.cards["precision"].verdict.startswith("a and b could each be anywhere")


def test_calibrate_and_fit_use_the_same_errors():
    problem = Problem("ar1", data=MEMORY.run(0, 300, a=0.9), fixed={"alpha": 0.9})
    shown = moments_with_errors(problem, problem.held)["standard_error"]
    judged = check(problem, "fit").cards["fit"].table["Its standard error"]
    assert shown.tolist() == judged[: len(shown)].tolist()


def cards_with(**statuses):
    statuses = dict.fromkeys(JUDGING, "pass") | statuses
    return {
        name: Card(name.title(), "", status, "", "Report it.", facts={"pinned_down": ["a"]})
        for name, status in statuses.items()
        if status
    }


@pytest.mark.parametrize(
    ("statuses", "status", "words"),
    [
        ({}, "pass", "The checks support"),
        ({"fit": "note"}, "note", "could not be tested"),
        ({"robustness": None}, "note", "Nothing checked speaks against"),
        ({"precision": "caution"}, "caution", "intervals are wide"),
        ({"precision": "caution", "fit": "fail"}, "fail", "does not match the target"),
        ({"precision": "fail", "fit": "caution"}, "fail", "only in part; the data do not narrow"),
        ({"precision": "fail", "fit": "caution"}, "fail", "See Fit."),
        ({"identification": "fail"}, "fail", "cannot tell"),
        ({"emulator": "fail"}, "pass", "spoils its maps"),
    ],
)
def test_the_overall_verdict_is_never_kinder_than_a_card_that_judges(statuses, status, words):
    found = overall(Subject.of(Problem("ar1"), "quick"), reconciled(cards_with(**statuses)))
    assert found.status == status
    assert words in found.verdict + found.advice


def test_no_card_says_to_report_what_another_faults():
    cards = reconciled(cards_with(identification="fail"))
    assert cards["precision"].status == "caution"
    assert "Report" not in cards["robustness"].advice + cards["precision"].advice
    slight = Card("Sensitivity", "", "note", "", "Fix it.", facts={"slight_influence": ["a"]})
    assert (
        "do pin down a" in reconciled(cards_with() | {"sensitivity": slight})["sensitivity"].verdict
    )


def _folded(rng, length, a):
    return np.abs(a) + 0.05 * rng.standard_normal(length)


def test_an_error_that_its_own_interval_belies_is_withheld():
    """Both -0.8 and 0.8 fit, so the slope at either says far too little."""
    model = Small(_folded, Parameter("a", -1, 1, 0.8), shape="sample")
    problem = Problem(model, noise="independent", length=50, objective=MSM(moments="mean,sd"))
    *_, last = checking(settled(problem), ["precision"])
    assert last.facts["intervals"]["a"] == pytest.approx([-0.8, 0.8], abs=0.15)
    assert np.isnan(last.facts["standard_errors"]["a"])
    assert "disagree with the interval" in last.facts["withheld"]["a"]
    *_, last = checking(settled(problem.replace(bounds={"a": (0, 1)})), ["precision"])
    assert last.facts["standard_errors"]["a"] == pytest.approx(0.05 * np.sqrt(1.2 / 50), rel=0.3)


@pytest.mark.parametrize(
    ("chance", "replicas", "close", "rough"),
    [
        (0.05, 39, True, True),
        (0.025, 39, False, False),
        (0.03, 199, True, False),
        (0.01, 999, False, False),
    ],
)
def test_only_a_narrow_rejection_is_called_a_close_call(chance, replicas, close, rough):
    advice = close_call(chance, replicas)
    assert ("close call" in advice, "more effort" in advice) == (close, rough)


@pytest.mark.parametrize(("shift", "stops"), [(0, True), (-1, False)])
def test_the_band_of_a_count_stops_at_zero(shift, stops):
    model = Small(
        lambda rng, length, rate: rng.poisson(rate, length) + shift,
        Parameter("rate", 0.2, 3, 0.5),
        shape="path",
    )
    (picture,) = check(Problem(model, length=40), "fit", effort="quick").cards["fit"].pictures
    lowest = np.nanmin(picture.figure.data[0].y)
    assert lowest == 0 if stops else lowest < shift


@pytest.mark.parametrize(("low", "cut"), [(0.4, True), (0, False)])
def test_an_interval_that_ends_at_a_bound_says_so(low, cut):
    problem = Problem(MEMORY, data=MEMORY.run(0, 200), free="a", bounds={"a": (low, 0.95)})
    *_, last = checking(settled(problem), ["precision"])
    assert (last.facts["intervals"]["a"][0] == low) == cut
    assert ("A bound cuts the interval short for a" in last.cards["precision"].verdict) == cut
