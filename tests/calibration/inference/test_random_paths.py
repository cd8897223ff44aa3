"""`path-gap`, and posteriors on the path of a random model."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from calibration import Posterior, Problem, check, infer
from calibration.cli import main
from calibration.inference.basis_checks import tolerance_bound
from calibration.inference.hold_out import hold_out
from calibration.inference.summaries import Summaries, distances
from calibration.objectives.sse import SSE
from tests.helpers import refused
from tests.path_models import Waves, waves


def exact_posterior(problem):
    """The mean and deviation of `meningitis`, whose weekly cases are all but Poisson."""
    risk, decay = np.meshgrid(*(np.linspace(*ends, 200) for ends in problem.bounds))
    infected = 354 * risk[..., None] * np.exp(-decay[..., None] * np.arange(52))
    rates = sum(np.pad(infected, [(0, 0), (0, 0), (d, 0)])[..., 1:52] for d in range(1, 5)) / 4
    logs = stats.poisson.logpmf(np.diff(problem.experiment.target[0, :, 0]), rates).sum(axis=-1)
    weights, points = np.exp(logs - logs.max()).ravel(), np.c_[risk.ravel(), decay.ravel()]
    mean = np.average(points, 0, weights)
    return mean, np.sqrt(np.average(np.square(points - mean), 0, weights))


def test_shifting_three_outputs_by_a_tenth_of_their_ranges_gives_three_tenths():
    own = Problem("drug-market", length=60)
    mean = own.simulate(own.held).series[0].mean(axis=0)
    data = pd.DataFrame(mean + 0.1 * np.ptp(mean, axis=0), columns=own.outputs)
    assert Problem("drug-market", data=data).evaluate(own.held).values[0] == pytest.approx(0.3)


def test_shared_noise_scores_each_run_against_its_own_target_and_passes_no_check():
    problem = Problem("meningitis", noise="shared")
    assert problem.evaluate(problem.truth).values[0] == 0
    runs, targets = (problem.simulate(p).series[0, ..., 0] for p in ([0.2, 0.2], problem.truth))
    each = np.abs(runs - targets).mean(axis=1) / np.ptp(targets, axis=1)
    assert problem.evaluate([0.2, 0.2]).values[0] == pytest.approx(each.mean())
    assert check(problem, "fit").cards["fit"].status == "note"


def test_a_path_that_is_constant_where_it_is_fitted_is_refused():
    with refused("'cases' is constant"):
        Problem("meningitis", data=np.r_[np.zeros(10), 1:9], length=10).prepare()


def test_abcs_distance_is_the_path_gap_of_one_run():
    problem, point = Problem("drug-market", length=50), np.array([[0.4, 0.1, 0.2]])
    gaps = Summaries(problem).gaps(problem, point, np.random.default_rng(0))
    run = problem.model.simulate(point, np.random.default_rng(0).integers(2**31, size=1), 50)
    target = problem.experiment.target[0]
    scaled = (run.series[0, 0] - target) / np.ptp(target, axis=0)
    assert gaps.shape == (1, 3 * 8 + 1)
    assert distances(gaps)[0] == pytest.approx(np.abs(scaled).sum(axis=1).mean())


@pytest.mark.parametrize(("method", "budget"), [("abc-smc", 3000), ("basis-emulator", 60)])
def test_a_posterior_is_wider_than_the_exact_one_and_far_narrower_than_the_prior(method, budget):
    problem = Problem("meningitis")
    (mean, sd), draws = exact_posterior(problem), infer(problem, method, budget).draws
    assert (np.abs(draws.mean - mean) < 2 * draws.sd).all()
    assert (0.8 * sd < draws.sd).all()
    assert (draws.sd < np.ptp(problem.bounds, axis=1) / np.sqrt(12) / 3).all()


@pytest.mark.slow  # twenty posteriors
def test_the_basis_emulators_intervals_hold_the_truth_of_a_random_model():
    held = []
    for seed in range(20):
        problem = Problem("meningitis", seed=seed)
        low, high = Posterior(problem, "basis-emulator", 60, seed).finish().draws.interval.T
        held.append((low < problem.truth) & (problem.truth < high))
    assert (np.sum(held, axis=0) >= 16).all()


@pytest.mark.slow  # three outputs of 365 steps
def test_an_emulator_that_cannot_reach_the_target_disowns_its_intervals():
    # The truth lies where arrests are far rarer than at any point of the design.
    posterior = Posterior(Problem("drug-market"), "basis-emulator").finish()
    assert "discrepancy" in posterior.draws.caveat


def test_the_tolerance_bound_is_that_of_least_squares():
    normal = np.random.default_rng(0).normal(5, [1, 3], (40_000, 2))
    assert_allclose(tolerance_bound(normal), [1.96, 5.88], rtol=0.02)
    problem = Problem(Waves(), objective=SSE(absolute_error=0.2), length=60)
    posterior = infer(problem, "basis-emulator", 60, weights="linear", discrepancy=False)
    card = next(c for c in posterior.method.cards(posterior.task) if "tolerance" in c.title)
    design = waves(60).reshape(2, -1).T
    leverage = np.diag(design @ np.linalg.pinv(design)).reshape(60, 2)
    exact = 1.96 * 0.2 * np.sqrt(leverage.max(axis=0))
    assert_allclose(list(card.facts["tolerance_bound"].values()), exact, rtol=0.25)


@pytest.mark.slow  # two posteriors
def test_one_wave_passes_the_hold_out_check_and_a_second_does_not():
    cases = Problem("meningitis").experiment.target[0, :, 0]
    again = cases + np.r_[np.zeros(20), cases[:32]]
    one, two = (
        hold_out(Posterior(Problem("meningitis", data=data), "abc-smc", 6000), 20)
        for data in (cases, again)
    )
    assert one.status == "pass" != two.status
    assert two.facts["inside"] < 0.4


def test_a_break_fails_the_hold_out_check_of_a_model_without_noise():
    data = 0.3 * waves(60)[0] + waves(60)[1] + np.random.default_rng(0).normal(0, 0.1, (60, 2))
    data[40:] += 0.5
    problem = Problem(Waves(), data=data, objective=SSE(absolute_error=0.1))
    assert hold_out(Posterior(problem, "basis-emulator", 20, weights="linear")).status == "fail"


@pytest.mark.slow  # two posteriors
def test_abc_says_when_its_paths_are_further_off_than_chance():
    assert not infer(Problem("meningitis"), "abc-smc", 6000).warnings
    wave = 150 + 100 * np.sin(np.arange(52) / 4)
    assert "cannot make" in " ".join(infer(Problem("meningitis", data=wave), budget=1000).warnings)


def test_a_panel_at_uneven_times_is_cut_by_its_steps():
    steps = np.array([0, 1, 2, 4, 5, 7, 9, 12, 16, 20, 30, 40])
    runs = Problem("meningitis", repetitions=3).simulate([0.1, 0.14]).series[0][:2, steps, 0]
    data = [pd.Series(run, pd.Index(steps, name="week"), name="cases") for run in runs]
    card = hold_out(Posterior(Problem("meningitis", data=data), "abc-smc", 1000))
    assert card.facts["fitted_steps"] == 9
    assert "of the 12 later" in card.verdict


def test_the_command_holds_out_and_refuses_what_it_cannot(capsys):
    assert main(["posterior", "meningitis", "--budget", "600", "--hold-out", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["hold_out"]["fitted_steps"] == 26
    assert main(["posterior", "meningitis", "--hold-out", "52"]) == 2
    assert main(["posterior", "ar1", "--hold-out"]) == 2
    assert "needs a path" in capsys.readouterr().err
