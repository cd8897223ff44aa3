"""Each method against a posterior that is known another way."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from calibration import Problem, infer
from calibration.inference.mcmc import MetropolisRound
from calibration.study.rounds import of_type
from calibration.surfaces import grid_points
from tests.helpers import Fragile

AR1 = Problem("ar1", noise="independent")
ABC = ("abc-rejection", "abc-mcmc", "abc-smc")


def weighted(points, logs):
    weights = np.exp(logs - logs.max())
    mean = np.average(points, 0, weights)
    return mean, np.sqrt(np.average(np.square(points - mean), 0, weights))


def exact(prior):
    x = AR1.experiment.target[0, :, 0]
    grid = np.linspace(0.001, 0.999, 999)[:, None]
    errors = x - grid * np.r_[0, x[:-1]]
    return weighted(grid, -np.square(errors).sum(axis=1) / 2 + prior.logpdf(grid[:, 0]))


def on_a_grid(problem, side):
    axes = [np.linspace(low, high, 2 * side + 1)[1::2] for low, high in problem.bounds]
    points = grid_points(axes, range(problem.dimension), problem.held)
    return weighted(points, -problem.replace(objective="kde").evaluate(points).values)


def agrees(draws, mean, sd):
    assert (np.abs(draws.mean - mean) < sd / 2).all()
    assert (np.abs(np.log(draws.sd / sd)) < np.log(1.5)).all()


@cache
def approximate(method):
    return infer(AR1, method, 6000)


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("adjustment", ["linear", "non-linear"])
@pytest.mark.parametrize("method", ABC)
def test_abc_agrees_with_the_exact_posterior(method, adjustment):
    posterior = approximate(method)
    draws = posterior.method.with_settings({"adjustment": adjustment}).draws(posterior.task)
    agrees(draws, *exact(stats.uniform()))


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("method", ABC)
def test_abc_heeds_a_prior_as_strong_as_the_data(method):
    draws = infer(AR1, method, 4000, priors={"alpha": "normal:0.45:0.03"}).draws
    agrees(draws, *exact(stats.norm(0.45, 0.03)))


def test_a_wider_tolerance_accepts_more_and_blurs_unadjusted_draws():
    posterior = approximate("abc-rejection")
    plain = posterior.method.with_settings({"adjustment": "none"})
    near, far, everything = (plain.draws(posterior.task, reach) for reach in (3, 10, 1e12))
    assert len(near.points) < len(far.points) < len(everything.points) == 6000
    assert near.sd < far.sd < everything.sd
    assert_allclose(everything.sd, 12**-0.5, rtol=0.03)


@pytest.mark.parametrize("method", ABC)
def test_a_tolerance_that_cannot_be_met_ends_at_the_budget_and_says_so(method):
    posterior = infer(AR1, method, 400, tolerance=0.001)
    assert posterior.spent == 400
    assert "0.001 was not met within the budget" in posterior.warnings[0]
    assert posterior.result()["tolerance_met"] is False


def test_smc_stops_early_at_a_tolerance_that_it_meets():
    posterior = infer(AR1, "abc-smc", 5000, tolerance=10)
    assert posterior.spent < 5000
    assert posterior.result()["tolerance"] == 10


def test_abc_does_not_extrapolate_to_a_target_that_the_model_cannot_reach():
    posterior = infer(Problem("ar1", data=30 * np.sin(np.arange(200))), "abc-rejection", 1000)
    assert "far outside those of every accepted simulation" in posterior.warnings[0]


@pytest.mark.slow  # statistical
def test_model_choice_gives_the_bayes_factor_of_two_priors():
    # Both hold all of the likelihood, so the odds are the ratio of the priors' densities.
    narrow = AR1.replace(bounds={"alpha": (0.3, 0.8)})
    chances = infer(AR1, "abc-smc", 10_000, rivals=[narrow]).model_probabilities
    assert_allclose(chances.iloc[0], [0.5, 0.5], atol=0.1)
    assert_allclose(chances.iloc[-1], [1 / 3, 2 / 3], atol=0.07)


def test_model_choice_finds_the_rival_that_made_the_series():
    problem = Problem("franke-westerhoff", "chi,sigma_c", data=AR1.experiment.target[0, :300])
    posterior = infer(problem, "abc-smc", 3000, rivals=["ar1"])
    assert posterior.result()["model_probabilities"]["ar1"] > 0.99
    assert posterior.cards()["model_choice"].verdict.startswith("Probabilities: ar1")


def test_mcmc_agrees_with_its_likelihood_integrated_on_a_grid():
    problem = AR1.replace(length=200)
    draws, (mean, sd) = infer(problem, "mcmc", 6000).draws, on_a_grid(problem, 400)
    assert abs(draws.mean - mean) < 0.15 * sd
    assert_allclose(draws.sd, sd, rtol=0.12)
    assert draws.warnings == [draws.caveat]


def test_mcmc_tunes_its_steps_in_burn_in_only_toward_a_third_accepted():
    rounds = of_type(infer(AR1.replace(length=200), "mcmc", 3000).rounds, MetropolisRound)
    assert not np.array_equal(rounds[0].widths, rounds[len(rounds) // 4].widths)
    assert np.array_equal(rounds[len(rounds) // 2].widths, rounds[-1].widths)
    path = np.concatenate([each.path for each in rounds[len(rounds) // 2 :]], axis=1)
    assert 0.2 < np.mean(np.diff(path, axis=1) != 0) < 0.4


@pytest.mark.slow  # statistical
def test_emulated_agrees_with_mcmc_on_a_fiftieth_of_its_simulations():
    problem = Problem("franke-westerhoff", "sigma_f,sigma_c", noise="independent")
    full, cheap = infer(problem, "mcmc", 5600), infer(problem, "emulated", 100)
    assert 50 * cheap.simulations <= full.simulations
    agrees(cheap.draws, full.draws.mean, full.draws.sd)


@pytest.mark.slow  # statistical
def test_emulated_leaves_a_lower_peak_on_which_it_would_crowd_its_points():
    problem = Problem("franke-westerhoff", "sigma_f,sigma_c", noise="independent", seed=106)
    mean, sd = on_a_grid(problem, 30)
    assert (np.abs(infer(problem, "emulated", seed=106).draws.mean - mean) < sd).all()


@pytest.mark.parametrize(("method", "budget"), [("mcmc", 600), ("emulated", 25), ("abc-smc", 600)])
def test_a_failed_simulation_counts_as_impossible(method, budget):
    problem = Problem(Fragile(), fixed={"level": 0.55}, length=40, repetitions=2)
    posterior = infer(
        problem, method, budget, **({"adjustment": "none"} if "abc" in method else {})
    )
    assert posterior.failed > 0
    assert np.quantile(posterior.draws.points[:, 0], 0.95) < 0.65
