"""Log, whole-number and choice parameters and constraints, against posteriors known exactly."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import lfilter

from abm_core import Model, Output, Parameter, Simulation
from calibration import MSM, Posterior, Problem, infer
from calibration.inference.adjustment import adjusted
from calibration.inference.draws import Draws
from calibration.inference.estimate import estimate_of
from calibration.inference.metropolis import Chains
from calibration.inference.priors import Prior
from calibration.inference.verification import VerificationRound
from calibration.runs.store import Store
from calibration.study.rounds import of_type
from tests.helpers import refused
from tests.kinds import LAWS, Readings, below_a_line, problem_of

ABC = ("abc-smc", "abc-rejection", "abc-mcmc")
EVERY = Problem.quietly(Readings(), shape="sample", length=50)
slow = pytest.mark.slow


def shares(values, weights, support):
    return weights @ (values[:, None] == np.asarray(support))


def spread_of(values, weights):
    mean = np.average(values, weights=weights)
    return mean, np.sqrt(np.average(np.square(values - mean), weights=weights))


def agrees(values, weights, grid, exact, slack=0.3):
    (mean, sd), (true_mean, true_sd) = spread_of(values, weights), spread_of(grid, exact)
    assert abs(mean - true_mean) < slack * true_sd
    assert abs(np.log(sd / true_sd)) < slack


def well_mixed(problem, method, budget):
    """ABC's chains seldom move at their own tolerance, so they get a wider one and more steps."""
    if method != "abc-mcmc":
        return infer(problem, method, budget)
    posterior = infer(problem, method, 30_000, tolerance=0.5)
    assert posterior.warnings == []
    return posterior


def sample_problem(free, moments, size=40, model=None, **fixed):
    model = model or Readings()
    data = model.simulate(model.point(fixed)[None], [5], size).series.ravel()
    stated = {"data": data, "shape": "sample", "objective": MSM(moments=moments), "fixed": fixed}
    return Problem.quietly(model, free=free, **stated), data


# Priors


def test_default_priors_are_even_on_each_scale_and_over_each_value():
    _, variance, window, law = Prior.of(EVERY).sample(8000, np.random.default_rng(0)).T
    assert stats.kstest(variance, stats.loguniform(1e-4, 1e2).cdf).pvalue > 0.001
    assert_allclose(np.bincount(window.astype(int))[1:] / 8000, [1 / 8] * 8, atol=0.015)
    assert law.mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("loguniform", stats.loguniform(1, 5)),
        ("lognormal:0.5:0.4", stats.lognorm(0.4, scale=np.exp(0.5))),
        ("normal:2:1", stats.norm(2, 1)),
    ],
)
def test_a_law_is_the_same_on_either_scale(text, law, scale):
    prior = Prior.of(EVERY.replace(free=["level"], scales={"level": scale}), {"level": text})
    points, mass = prior.sample(3000, np.random.default_rng(0)), law.cdf(5) - law.cdf(1)
    assert stats.kstest(points[:, 0], lambda x: (law.cdf(x) - law.cdf(1)) / mass).pvalue > 0.001
    assert_allclose(prior.log_density(points), law.logpdf(points[:, 0]) - np.log(mass))
    assert_allclose(prior.from_scores(prior.to_scores(points)), points)


def test_a_shaped_prior_gives_a_whole_number_the_mass_of_its_cell():
    prior = Prior.of(EVERY.replace(free=["window"]), {"window": "normal:2:2"})
    masses = np.diff(stats.norm(2, 2).cdf(np.arange(0.5, 9)))
    drawn = prior.sample(8000, np.random.default_rng(0)).astype(int).ravel()
    assert_allclose(np.bincount(drawn, minlength=9)[1:] / 8000, masses / masses.sum(), atol=0.015)
    assert_allclose(np.exp(prior.log_density(np.arange(1.0, 9)[:, None])), masses / masses.sum())


def test_a_prior_that_does_not_suit_is_refused():
    with refused("law is a choice"):
        Prior.of(EVERY, {"law": "beta:2:2"})
    with refused("bounds above 0"):
        Prior.of(Problem("ar1"), {"alpha": "loguniform"})
    with refused("natural logarithm"):
        Prior.of(EVERY, {"level": "lognormal:1"})


@slow
@pytest.mark.parametrize(
    ("scales", "priors"),
    [({}, {}), ({"window": "log"}, {}), ({"window": "log"}, {"window": "normal:6:2"})],
)
def test_chains_on_a_flat_likelihood_give_back_the_prior(scales, priors):
    problem = Problem.quietly(
        Readings(rule=below_a_line), free=["level", "variance", "window"], scales=scales, length=20
    )
    prior, rng = Prior.of(problem, priors), np.random.default_rng(0)
    chains = Chains.starting(prior, np.tile([2, 1e-2, 3.0], (60, 1)), np.zeros(60))
    path = chains.walk(lambda x: np.zeros(len(x)), prior, range(1500), 450, rng)[:, 450:]
    drawn, wanted = path.reshape(-1, 3), prior.sample(40_000, rng)
    assert problem.feasible(drawn).all()
    assert stats.kstest(drawn[:, 1], stats.loguniform(1e-4, 1e2).cdf).statistic < 0.03
    counted = [np.bincount(each[:, 2].astype(int)) / len(each) for each in (drawn, wanted)]
    assert_allclose(*counted, atol=0.025)


# Exact posteriors


@slow
@pytest.mark.parametrize("method", ABC)
@pytest.mark.parametrize("variance", [1e-3, 10])
def test_abc_finds_a_log_variance(method, variance):
    problem, data = sample_problem(["variance"], ["sd"], variance=variance, window=1)
    draws, logs = infer(problem, method, 6000).draws, np.linspace(*np.log([1e-4, 1e2]), 2000)
    exact = stats.gamma(39 / 2, scale=2 * np.exp(logs)).pdf(40 * data.var())
    agrees(np.log(draws.points[:, 0]), draws.weights, logs, exact)


@slow
@pytest.mark.parametrize(("method", "budget"), [("mcmc", 3000), ("emulated", 40)])
@pytest.mark.parametrize("variance", [1e-3, 10])
def test_chains_mix_over_six_orders_of_magnitude(method, budget, variance):
    problem, _ = sample_problem(["variance"], ["sd"], variance=variance, window=1)
    draws, grid = infer(problem, method, budget).draws, problem.space.axis(0, 600)
    fitness = problem.replace(objective="kde").evaluate(grid).values
    agrees(np.log(draws.points[:, 0]), draws.weights, np.log(grid), np.exp(fitness.min() - fitness))
    assert draws.warnings == [draws.caveat]


@slow
@pytest.mark.parametrize("method", ABC)
@pytest.mark.parametrize("size", [40, 600])
def test_abc_finds_a_whole_number(method, size):
    problem, data = sample_problem(["window"], ["sd"], size)
    posterior, windows = infer(problem, method, 6000), np.arange(1, 9)
    exact = stats.gamma((size - 1) / 2, scale=0.02 * windows).pdf(size * data.var())
    found = shares(posterior.draws.points[:, 0], posterior.draws.weights, windows)
    assert_allclose(found, exact / exact.sum(), atol=0.08)
    assert list(map(type, posterior.result()["interval"]["window"])) == [int, int]
    assert posterior.history["window"].dtype == np.int64


@slow
@pytest.mark.parametrize("size", [40, 2000])
def test_mcmc_simulates_each_whole_number_once_and_may_settle_on_one(size):
    problem, _ = sample_problem(["window"], ["sd"], size)
    fitness = problem.replace(objective="kde").evaluate(np.arange(1, 9)).values
    exact = np.exp(fitness.min() - fitness)
    posterior = infer(problem, "mcmc", 6000)
    found = shares(posterior.draws.points[:, 0], posterior.draws.weights, range(1, 9))
    assert_allclose(found, exact / exact.sum(), atol=0.06)
    assert posterior.simulations <= 8 * problem.repetitions
    assert posterior.warnings == [posterior.draws.caveat]


class Laws(Model):
    """One number: normal about `level`, or Laplace about 2 less. The middle law is far off."""

    name = title = "laws"
    parameters = (
        Parameter("level", -1, 4, 0),
        Parameter("law", 0, 2, 0, choices=("normal", "remote", "laplace")),
    )
    outputs, target_shape, fixed_length = (Output("y"),), "numbers", 1

    def simulate(self, points, seeds, length, burn_in=0):
        def one(level, law, rng):
            return level + (rng.normal(), 50, rng.laplace(-4, 1))[int(law)]

        values = [[one(*point, np.random.default_rng(s)) for s in seeds] for point in points]
        return Simulation(np.reshape(values, (len(points), len(seeds), 1, 1)))


@slow
@pytest.mark.parametrize("method", ABC)
def test_abc_weighs_a_choice_and_adjusts_under_each_value(method):
    posterior = well_mixed(Problem.quietly(Laws(), targets={"y": 0.3}), method, 12_000)
    grid, draws = np.linspace(-1, 4, 1000), posterior.draws
    normal, laplace = stats.norm.pdf(0.3 - grid), stats.laplace.pdf(4.3 - grid)
    chance = normal.sum() / (normal + laplace).sum()
    wanted = {"normal": chance, "remote": 0, "laplace": 1 - chance}
    assert draws.probabilities["law"] == pytest.approx(wanted, abs=0.08)
    for index, exact in ((0, normal), (2, laplace)):
        own = draws.points[:, 1] == index
        agrees(draws.points[own, 0], draws.weights[own], grid, exact)
    plain = posterior.method.with_settings({"adjustment": "none"}).draws(posterior.task)
    assert_array_equal(draws.points[:, 1], plain.points[:, 1])
    assert posterior.estimate == pytest.approx([np.average(grid, weights=normal), 0], abs=0.25)


@slow
def test_a_choice_has_probabilities_everywhere_and_never_a_mean():
    posterior = infer(EVERY.replace(free=["variance", "law"]), "abc-rejection", 400)
    result, row = json.loads(json.dumps(posterior.result())), posterior.table.loc["law"]
    assert all("law" not in result[key] for key in ("mean", "sd", "interval"))
    assert result["probabilities"]["law"] == row["probabilities"]
    assert sum(row["probabilities"].values()) == pytest.approx(1)
    assert row[["mean", "sd", "low", "high"]].isna().all()
    assert set(posterior.history["law"]) == set(LAWS)
    said = f"normal {row['probabilities']['normal']:.1%}"
    card = posterior.cards()["posterior"]
    assert said in posterior.in_words()
    assert said in card.table["Probabilities"]["law"]
    figure = card.pictures[0].figure
    (bars,) = figure.select_traces({"type": "bar"})
    assert list(bars.y) == pytest.approx(list(row["probabilities"].values()))
    assert (figure.layout.xaxis.type, figure.layout.xaxis2.ticktext) == ("log", LAWS)


@slow
def test_probabilities_that_still_move_with_the_tolerance_are_doubted():
    problem, _ = sample_problem(["law"], ["kurtosis"], 2000, law="laplace")
    posterior = infer(problem, "abc-rejection", 600)
    assert not any("not settled" in words for words in posterior.warnings)
    assert "not settled" in " ".join(posterior.method.draws(posterior.task, 100).warnings)


def test_draws_that_share_their_moments_stay_apart():
    rng = np.random.default_rng(0)
    gaps = rng.integers(-9, 10, (3000, 1)).astype(float)  # as the gaps of a count are
    moved, _ = adjusted(gaps + rng.normal(size=gaps.shape), gaps, np.full(3000, 1 / 3000), "linear")
    assert stats.kstest(moved.ravel(), stats.norm.cdf).statistic < 0.04


# Constraints and failures


@slow
@pytest.mark.parametrize("method", ABC)
def test_a_constraint_cuts_the_posterior_off_and_costs_nothing(method):
    model = Readings(rule=lambda level, *_: (level < 3) | (level > 4.5))
    problem, data = sample_problem(["level"], ["mean"], model=model, level=2.99, variance=1)
    posterior, grid = well_mixed(problem, method, 5000), np.linspace(1, 3, 1000)
    draws = posterior.draws
    assert problem.feasible(draws.points).all()
    assert model.feasible(np.array(model.asked)).all()
    agrees(draws.points[:, 0], draws.weights, grid, stats.norm(data.mean(), 0.075**0.5).pdf(grid))
    assert posterior.failed == 0
    assert posterior.simulations == 5000 or method == "abc-mcmc"


def test_the_estimate_is_feasible_though_the_mean_is_not():
    problem = Problem.quietly(Readings(rule=lambda level, *_: abs(level - 2) > 0.5), free=["level"])
    draws = Draws(np.array([[1.0], [1.4], [3.0]]), np.array([0.3, 0.3, 0.4]))
    assert estimate_of(problem, draws).tolist() == [1.4]


def test_a_box_that_is_all_ruled_out_says_so():
    model = Readings(rule=below_a_line)
    problem = Problem.quietly(model, free=["level"], bounds={"level": (4, 5)}, length=30)
    with refused("constraint rules out all"):
        infer(problem, budget=100)


@slow
def test_a_constraint_counts_in_model_choice_as_bounds_do():
    # Both hold all of the likelihood, so the odds are the ratio of the priors' densities.
    problem, _ = sample_problem(["level"], ["mean"])
    narrow = problem.replace(model=Readings(rule=lambda level, *_: abs(level - 3) < 0.5))
    chances = infer(problem, "abc-smc", 10_000, rivals=[narrow]).model_probabilities
    assert_allclose(chances.iloc[0], [0.5, 0.5], atol=0.1)
    assert_allclose(chances.iloc[-1], [0.2, 0.8], atol=0.05)
    assert narrow.model.feasible(np.array(narrow.model.asked)).all()


class Stationary:
    PARAMETERS = {"a": (0, 1, 0.55), "b": (0, 1, 0.4)}  # noqa: RUF012

    def simulate(self, theta, length, seed):
        if theta.sum() >= 1:
            raise ValueError("a + b must be below 1")
        return lfilter([1], [1, *-theta], np.random.default_rng(seed).standard_normal(length))


@slow
@pytest.mark.parametrize("method", ABC)
def test_no_adjusted_draw_lies_where_the_model_fails(method, tmp_path):
    problem, store = Problem(Stationary(), noise="independent", length=300), Store(tmp_path)
    posterior = infer(problem, method, 4000)
    assert (posterior.draws.points.sum(axis=1) < 1).all()
    assert of_type(posterior.rounds, VerificationRound)
    opened = store.open(store.save(posterior), {problem.model.name: problem.model})
    assert_array_equal(opened.draws.points, posterior.draws.points)
    # Draws that were never tried are left as they were, or else carry a warning.
    other = posterior.method.draws(posterior.task, 0.9 * posterior.result()["tolerance"])
    assert "not checked" in " ".join(other.warnings)


# Shapes


@slow
@pytest.mark.parametrize("deterministic", [False, True])
def test_a_published_number_s_error_widens_the_posterior(deterministic):
    model = Readings(deterministic=deterministic)
    problem = Problem.quietly(model, free=["level"], targets={"mean": (3.2, 0.25)}, length=200)
    draws, grid = infer(problem, budget=4000).draws, np.linspace(1, 5, 500)
    agrees(draws.points[:, 0], draws.weights, grid, stats.norm(3.2, 0.25).pdf(grid), 0.2)
    assert draws.warnings == []


def test_a_model_without_noise_needs_an_error_for_every_number():
    problem = Problem.quietly(Readings(deterministic=True), targets={"mean": 3}, length=30)
    with refused("give every target its standard error"):
        Posterior(problem)


@slow
@pytest.mark.parametrize("stated", ["column", "objective"])
def test_a_random_path_keeps_its_times_and_its_errors(stated):
    steps, rng = np.r_[0, 3, 4, 9, 15:60:3], np.random.default_rng(2)
    frame = pd.DataFrame({"t": steps, "x": 3 + 0.3 * steps + rng.normal(0, 1, len(steps))})
    target = {"data": frame.assign(se=1.0), "errors": "se"}
    if stated == "objective":
        objective = problem_of("log", "path").objective.with_settings({"absolute_error": 1})
        target = {"data": frame, "objective": objective}
    problem = Problem.quietly(Readings(trend=True), free=["level"], shape="path", **target)
    draws, grid = infer(problem, budget=4000).draws, np.linspace(1, 5, 500)
    exact = stats.norm((frame["x"] - 0.3 * steps).mean(), np.sqrt(1.03 / len(steps))).pdf(grid)
    agrees(draws.points[:, 0], draws.weights, grid, exact)
    assert draws.warnings == []


@slow
@pytest.mark.parametrize("shape", ["path", "path-panel"])
def test_the_basis_emulator_follows_gaps_and_units(shape):
    posterior = infer(problem_of("whole-and-real", shape), budget=50)
    (low, high), window = posterior.result()["interval"].values()
    assert window == [3, 3]
    assert low < 3 < high < low + 0.6
    assert posterior.cards()["method_1"].status == "pass"


@slow
def test_begrs_s_prior_is_the_same_law_on_either_scale():
    import torch

    from calibration.inference.begrs.nuts import Density

    units = np.array([[0.2], [0.5], [0.9]])
    for scale in ("linear", "log"):
        for text in ("normal:2:1", "loguniform", "lognormal:0.5:0.4"):
            problem = EVERY.replace(free=["level"], scales={"level": scale})
            density = Density.__new__(Density)
            density._prior = Prior.of(problem, {"level": text})
            found = [float(density._log_law(0, torch.tensor(unit[0]))) for unit in units]
            wanted = density._prior.log_unit_density(problem.from_unit(units))
            assert_allclose(np.diff(found), np.diff(wanted), atol=1e-9)


def test_a_rival_s_outputs_are_matched_by_name():
    class Pair(Readings):
        outputs = (Output("prey"), Output("wolves"))

        def simulate(self, points, seeds, length, burn_in=0):
            return Simulation(np.repeat(super().simulate(points, seeds, length).series, 2, -1))

    class Swapped(Pair):
        name, outputs = "swapped", Pair.outputs[::-1]

    problem = Problem.quietly(Pair(), shape="series", length=30)
    for rival in (Swapped(), Problem.quietly(Swapped(), length=30)):
        assert Posterior(problem, rivals=[rival]).rivals[0].problem.experiment.outputs == (1, 0)
