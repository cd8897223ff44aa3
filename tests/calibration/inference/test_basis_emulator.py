import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from calibration import Posterior, Problem, infer
from calibration.emulators.weights import WEIGHTS
from calibration.inference import basis_fit, samplers_for, sweeps
from calibration.inference.discrepancy import _hypotheses
from calibration.inference.priors import Prior
from calibration.objectives.sse import SSE
from tests.helpers import TOO_HIGH, refused
from tests.path_models import FragileWaves, Waves, waves

NAME = "basis-emulator"
STATED = SSE(absolute_error=0.2)


def cards_of(posterior):
    return {card.title: card for card in posterior.method.cards(posterior.task)}


@pytest.mark.parametrize(("weights", "length"), [("gp", 60), ("linear", 600)])
def test_a_linear_model_gets_the_posterior_of_least_squares(weights, length):
    problem = Problem(Waves(), objective=STATED, length=length)
    posterior = infer(problem, NAME, 60, weights=weights, discrepancy=False)
    design = waves(length).reshape(2, -1).T
    mean = np.linalg.lstsq(design, problem.prepare().observed.values.ravel())[0]
    sd = 0.2 * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    assert (np.abs(posterior.draws.mean - mean) < 0.25 * sd).all()
    assert_allclose(posterior.draws.sd, sd, rtol=0.15)
    assert posterior.simulations == 60


def test_the_likelihood_is_scipys_mixture_of_normals():
    posterior = infer(Problem("buckets", "D1,D3", objective="sse", length=40), NAME, 15)
    fit, unit = posterior.method.fit(posterior.task), np.array([[0.3, 0.4]])
    vectors, leftover = fit.emulator.vectors, fit.emulator.leftover
    known = vectors * fit.emulator.weights.predict(unit)[1] @ vectors.T + leftover @ leftover.T
    known += np.diag(fit.layout.variances)
    centre = fit.emulator.predict(unit)[0][0]
    logs = [
        stats.multivariate_normal(centre, known + bumps @ bumps.T).logpdf(fit.layout.values)
        for bumps in _hypotheses(fit.layout)
    ]
    assert_allclose(fit.likelihood(unit), special.logsumexp(logs) - np.log(len(logs)))


def test_the_discrepancy_finds_a_fault_that_would_otherwise_mislead():
    fault = np.exp(-np.square(np.arange(90) - 40) / 60)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.1, (90, 2))
    data = 0.3 * waves(90)[0] + waves(90)[1] + fault + noise
    problem = Problem(Waves(), data=data, objective=SSE(absolute_error=0.1))
    wary, naive = (infer(problem, NAME, 30, weights="linear", discrepancy=d) for d in (True, False))
    assert (np.abs(wary.draws.mean - [0.3, 1]) < 3 * wary.draws.sd).all()
    assert (np.abs(naive.draws.mean - [0.3, 1]) > 3 * naive.draws.sd).any()
    fit, rng = wary.method.fit(wary.task), np.random.default_rng(0)
    found = fit.likelihood.parts(problem.to_unit(wary.draws.resampled(50, rng)), rng)[1]
    found = fit.layout.paths(found)
    assert (np.abs(found.mean(axis=0) - fault.T) < 2 * found.std(axis=0)).mean() > 0.85
    assert (found.mean(axis=0) > 3 * found.std(axis=0))[:, 40].all()
    assert cards_of(wary)["The discrepancy"].status == "caution"
    assert cards_of(naive)["The discrepancy"].status == "fail"


def test_a_users_model_is_recovered_and_checked_on_simulations_held_back():
    file = Path(__file__).parents[3] / "examples" / "paths" / "cooling.py"
    posterior = infer(Problem(file, length=40), NAME, 40)
    assert (np.abs(posterior.draws.mean - [0.05, 20]) < 3 * posterior.draws.sd).all()
    fit, cards = posterior.method.fit(posterior.task), cards_of(posterior)
    assert (len(fit.units), len(fit.fresh_units)) == (32, 8)
    assert cards["The discrepancy"].status == "pass"
    assert cards["The basis"].facts["variance"] >= 0.99
    assert cards["Emulated against simulated"].facts["explained"] > 0.98
    assert cards["The weights' emulator"].facts["points"] == 8 * len(fit.emulator.shares)


def test_the_forest_is_scikit_learns_and_the_gps_covariance_has_its_variances():
    units, fresh = np.random.default_rng(0).random((2, 30, 3))
    values = np.column_stack([np.sin(5 * units[:, 0]), units.prod(axis=1)])
    forest, gp = WEIGHTS["forest"](units, values), WEIGHTS["gp"](units, values)
    assert_allclose(forest.predict(fresh)[0].T, [each.predict(fresh) for each in forest.forests])
    assert_allclose(np.diag(gp.covariance(fresh, 1)), gp.predict(fresh)[1][:, 1], rtol=1e-4)


def test_chains_cross_between_two_modes():
    def likelihood(points):
        x = points[:, 0]
        return np.logaddexp(-np.square(x - 0.2) / 2e-4, -np.square(x - 0.8) / 2e-4 + np.log(3))

    prior, rng = Prior.of(Problem("ar1")), np.random.default_rng(0)
    starts = np.array([[0.2], [0.2], [0.2], [0.8]])
    chains = sweeps.start_chains(likelihood, prior, rng)
    chains.points, chains.logs = starts, likelihood(starts)
    rounds = [sweeps.ChainState(**chains.state, sweeps=0, spent=0, simulations=0)]
    while rounds[-1].sweeps < 3000:
        rounds.append(sweeps.next_block(likelihood, prior, rounds, 3000, rng))
    assert (sweeps.kept_draws(rounds) > 0.5).mean() == pytest.approx(0.75, abs=0.06)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_resumed_run_is_the_same_and_shuns_where_simulations_fail(weights):
    problem = Problem(FragileWaves(), objective=STATED, length=20)
    paused = Posterior(problem, NAME, 16, weights=weights)
    rounds = paused.advance()
    for _ in range(19):
        next(rounds)
    saved = Posterior(problem, NAME, 16, weights=weights)
    saved.add_rows(json.loads(json.dumps([each.to_row() for each in paused.rounds])))
    whole = paused.finish()
    basis_fit._FITS.clear()
    assert_array_equal(saved.finish().draws.chains, whole.draws.chains)
    assert whole.failed > 0
    assert whole.draws.interval[0, 1] < 0.65


def test_what_it_cannot_do_is_refused():
    assert NAME not in samplers_for(Problem("ar1"))
    with refused("'ar1' is random"):
        infer(Problem("ar1"), NAME)
    with refused(f"Every simulation .*{TOO_HIGH}"):
        infer(Problem(FragileWaves(), bounds={"level": (0.7, 1)}), NAME, 12)
    with refused("Only . of the emulator's simulations worked"):
        infer(Problem(FragileWaves(), bounds={"level": (0.5, 1)}), NAME, 12)
    with refused("same wherever"):
        infer(Problem("buckets", "H3", bounds={"H3": (99, 100)}, length=20), NAME, 12)
