from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from calibration import MSM, Problem, calibrate, check, infer
from calibration.diagnostics.fit import j_test
from calibration.diagnostics.intervals import intervals, standard_errors
from calibration.diagnostics.ridges import Ridges, in_words
from calibration.diagnostics.sensitivity import saltelli_design, sobol_indices
from calibration.diagnostics.subject import Subject
from calibration.objectives.sse import SSE
from calibration.problem.descent import descend
from tests.helpers import Fragile, refused


def sloppy(theta, length, seed):
    a, b, idle, steps, sd = theta
    noise = np.random.default_rng(seed).normal(size=length)
    return lfilter([sd], [1, -(a + b)], noise) + (0 * idle + np.round(steps))


SLOPPY = SimpleNamespace(
    PARAMETERS={
        "a": (0, 0.45, 0.2),
        "b": (0, 0.45, 0.3),
        "idle": (0, 1, 0.5),
        "steps": (0, 40, 20),
        "sd": (0.5, 2, 1),
    },
    simulate=sloppy,
)


def estimated(problem):
    """The subject of a search that has settled."""
    *_, (units, _) = descend(problem, np.full((1, problem.dimension), 0.5), 10)
    return Subject(problem, problem.from_unit(units[0]), calibrate(problem, "random", 1), "usual")


@pytest.mark.parametrize(
    ("setting", "effort"),
    [
        ({}, "quick"),
        ({"noise": "independent"}, "usual"),
        ({"fixed": {"beta": 0.6, "mu": 0.02, "alpha_0": 0.1}}, "quick"),
        ({"data": "sp500", "fixed": {"sigma_c": 3.9}}, "quick"),
    ],
)
def test_franke_westerhoffs_two_ridges_are_found_and_worded(setting, effort):
    problem = Problem("franke-westerhoff", **setting)
    checked = check(problem, "identification,precision", effort=effort)
    ridges = [("beta", "alpha_n", "alpha_0", "alpha_p"), ("mu", "phi", "chi", "sigma_f", "sigma_c")]
    for found, (lead, *others) in zip(checked.facts["flat_directions"], ridges, strict=True):
        true = {lead: problem.fixed[lead]} | {name: -problem.fixed[name] for name in others}
        true = np.array([true.get(name, 0) for name in found])
        assert abs(true @ list(found.values())) == pytest.approx(np.linalg.norm(true), rel=1e-6)
    verdict = checked.cards["identification"].verdict
    assert "beta trades off against the three alphas" in verdict
    assert "mu trades off against phi, chi and the two sigmas" in verdict
    assert np.isnan(list(checked.facts["standard_errors"].values())).all()


@pytest.mark.parametrize("target", [{}, {"noise": "independent"}, {"data": "sp500"}])
def test_two_parameters_off_any_ridge_have_none(target):
    subject = Subject.of(Problem("franke-westerhoff", "alpha_0,sigma_c", **target))
    assert len(Ridges.of(subject.linear).flat) == 0
    assert (standard_errors(subject)[0] > 0).all()


def test_ridges_need_no_shortage_of_moments_and_leave_other_errors_valid():
    problem = Problem(SLOPPY, "a,b,idle,sd", noise="independent", length=400, repetitions=2)
    checked = check(problem, ["identification", "precision", "sensitivity"], effort="quick")
    assert "idle changed nothing" in checked.cards["identification"].verdict
    assert "a trades off against b" in checked.cards["identification"].verdict
    assert checked.facts["no_influence"] == checked.facts["ranking"][-1:] == ["idle"]
    assert set(checked.facts["withheld"]) == {"a", "b", "idle"}
    among, alone = (
        standard_errors(Subject.of(problem.replace(free=free), "usual"))[0]
        for free in (problem.free, "a,sd")
    )
    assert among[-1] == pytest.approx(alone[-1], rel=0.02)


def test_a_parameter_that_is_rounded_is_not_taken_for_flat():
    problem = Problem(SLOPPY, "steps,sd", objective=MSM(moments="mean,variance"), length=30)
    assert len(Ridges.of(Subject.of(problem).linear).flat) == 0


@pytest.mark.parametrize(
    ("direction", "words"),
    [
        ({"x": 1, "y": 0}, "x has no effect"),
        ({"x": 1, "y": 3}, "x and y can rise and fall together"),
        ({"x": 2, "y": -1, "k1": 1}, "y trades off against x and k1"),
        ({"x": -1, "k1": 1, "k_2": 1}, "x trades off against k1 and k_2"),
    ],
)
def test_directions_in_words(direction, words):
    assert in_words(direction, {"x": 1.0, "y": 1.0, "k1": 5.0, "k_2": 0.0}) == words


@pytest.mark.slow  # statistical
def test_intervals_on_ar1_cover_the_truth_and_the_j_test_keeps_its_size():
    covered, rejected = [], []
    for seed in range(200):
        subject = estimated(Problem("ar1", noise="independent", seed=seed))
        ((low, high),) = intervals(subject)
        covered.append(low <= 0.55 <= high)
        if seed < 80:
            *_, test = j_test(subject)
            rejected.append(test.p_value <= 0.05)
    assert 0.90 <= np.mean(covered) <= 0.99
    assert stats.binomtest(sum(rejected), 80, 0.05).pvalue > 0.01


def test_the_error_of_one_moment_is_the_textbook_one():
    problem = Problem("ar1", objective=MSM(moments="acf_1"), length=20_000, repetitions=1)
    known = np.sqrt(2 * (1 - 0.55**2) / 20_000)
    assert standard_errors(Subject.of(problem))[0][0] == pytest.approx(known, rel=0.2)


def test_an_error_is_withheld_on_a_bound():
    checked = check(Problem("ar1", fixed={"alpha": 0}), "precision")
    assert checked.facts["withheld"] == {"alpha": "on a bound"}


def test_j_is_simulated_under_full_weights_too_and_absent_when_just_identified():
    problem = Problem("ar1", noise="independent", objective=MSM(weights="bootstrap"))
    subject = estimated(problem)
    *_, test = j_test(subject)
    statistic = problem.evaluate(subject.point).values[0] / (1 + 1 / 5)
    assert (test.statistic, test.degrees) == (pytest.approx(statistic), 6)
    # The weights come from few blocks, so chi-squared would reject this true model.
    assert stats.chi2.sf(statistic, 6) < 0.05 < test.p_value
    assert test.how == "from 199 simulated data sets"
    *_, test = j_test(estimated(problem.replace(objective=MSM(moments="acf_1"))))
    assert np.isnan(test.p_value)


def test_a_wrong_model_is_rejected():
    noise = np.random.default_rng(0).normal(size=1000)
    run = calibrate(Problem("ar1", data=lfilter([1.5, -1], [1], noise)), "sobol", 16)
    assert check(run, "fit").cards["fit"].status == "fail"


@pytest.mark.slow  # a whole search
def test_robustness_passes_a_settled_run_and_faults_a_short_one_and_an_idle_parameter():
    problem = Problem("ar1", noise="independent")
    settled = check(calibrate(problem, budget=20), "robustness", effort="usual")
    assert settled.cards["robustness"].status == "pass"
    short = check(calibrate(problem, "grid", 2), "robustness", effort="quick")
    assert "lowers the fitness" in short.cards["robustness"].verdict
    idle = Problem(SLOPPY, "idle,sd", fixed={"idle": 0.02}, length=400, repetitions=1)
    assert (
        "does not recover idle."
        in check(idle, "robustness", effort="usual").cards["robustness"].verdict
    )


@pytest.mark.parametrize("objective", ["msm", "kde"])
def test_a_descent_reaches_the_grids_minimum_and_holds_what_must_not_move(objective):
    problem = Problem(Fragile(), objective=objective, noise="independent", length=100)
    moving = np.array([[False, True]])
    *_, (units, values) = descend(problem, np.array([[0.3, 0.9]]), 25, moving)
    line = np.column_stack([np.full(400, 0.3), np.linspace(0.2, 2, 400)])
    assert units[0, 0] == 0.3
    assert values[0] == pytest.approx(problem.evaluate(line).values.min(), rel=2e-3)


@pytest.mark.parametrize("failing", [0, 0.2])
def test_sobol_indices_are_ishigamis(failing):
    rng = np.random.default_rng(0)
    x, y, z = np.moveaxis(np.pi * (2 * saltelli_design(2**14, 3, rng) - 1), -1, 0)
    values = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    indices = sobol_indices(np.where(rng.random(x.shape) < failing, np.nan, values), rng)
    assert_allclose(indices.first, [0.3139, 0.4424, 0], atol=0.025)
    assert_allclose(indices.total, [0.5576, 0.4424, 0.2437], atol=0.025)


def test_every_check_runs_where_simulations_fail_and_on_a_posterior():
    problem = Problem(Fragile(), fixed={"level": 0.59}, length=40, repetitions=2)
    for source in (problem, infer(problem, "mcmc", 100)):
        checked = check(source, effort="quick")
        assert len(checked.cards) == 6
        assert "of the simulations failed" in checked.cards["sensitivity"].verdict


def test_what_cannot_be_checked_is_refused():
    with refused("outside its bounds"):
        check(Problem("ar1", bounds={"alpha": (0.7, 0.9)}))
    with refused("level is too high"):
        check(Problem(Fragile(), fixed={"level": 0.9}, data=np.arange(60.0).reshape(30, 2)))
    with refused("did you mean 'precision'"):
        check(Problem("ar1"), "precison")


def chaotic(theta, length, seed):
    """Any change of a parameter gives unrelated shocks, and only the first has an effect."""
    shocks = np.random.default_rng([seed, *(round(1e7 * value) for value in theta)]).normal(
        size=length
    )
    return lfilter([1], [1, -theta[0]], shocks)


@pytest.mark.slow  # statistical
def test_chaos_is_not_taken_for_information():
    model = SimpleNamespace(PARAMETERS={"a": (0, 0.9, 0.5), "b": (0, 1, 0.5)}, simulate=chaotic)
    problems = [Problem(model, noise="independent", length=300, seed=seed) for seed in range(30)]
    errors = np.array([standard_errors(Subject.of(problem, "usual"))[0] for problem in problems])
    assert np.isnan(errors[:, 1]).mean() >= 8 / 9
    assert np.median(errors[:, 0]) == pytest.approx(np.sqrt(1.2 * 0.75 / 300), rel=0.35)
    assert (
        "b moved by over"
        in check(problems[0], "robustness", effort="quick").cards["robustness"].verdict
    )


def test_a_long_paths_errors_are_those_of_least_squares():
    steps = np.linspace(0, 1, 200_000)
    line = SimpleNamespace(
        PARAMETERS={"slope": (0, 2, 1)}, simulate=lambda theta, length, _: theta[0] * steps[:length]
    )
    problem = Problem(line, data=steps, objective=SSE(absolute_error=3))
    assert standard_errors(Subject.of(problem, "quick"))[0] == pytest.approx(
        3 / np.linalg.norm(steps)
    )
