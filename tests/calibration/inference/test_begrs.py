import re
import shutil
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from abm_core import Model, Output, Parameter, Simulation
from abm_core.lazy import load
from abm_core.models.var1 import VAR1
from calibration import Posterior, Problem
from calibration.inference import SAMPLERS
from calibration.inference.begrs import preparation
from calibration.inference.begrs.cache import SurrogateCache, key_of
from calibration.inference.begrs.design import TrainingDesign, steps_of
from calibration.inference.begrs.library import SeriesLibrary
from calibration.inference.begrs.rounds import SurrogateRound
from calibration.inference.begrs.surrogate import (
    OneStepSurrogate,
    SurrogateLikelihood,
    interpolated,
)
from calibration.inference.begrs.weights import mean_weights
from calibration.objectives.msm import MSM
from calibration.runs.store import Store
from calibration.study.saved_parts import find_part
from tests.helpers import TOO_HIGH, Fragile, refused

AR1 = Problem("ar1", bounds={"alpha": (0.2, 0.8)}, length=400)
SMALL = {"length": 50, "inducing": 12, "chain_length": 8}


def begun(folder, problem=AR1, budget=24, **settings):
    posterior = Posterior(problem, "begrs", budget, **(SMALL | settings))
    posterior.folder = folder
    return posterior


def surrogate_of(posterior):
    rounds = posterior.rounds if posterior.finished else posterior.advance()
    return OneStepSurrogate.of(next(each for each in rounds if isinstance(each, SurrogateRound)))


def mode_of(posterior, surrogate):
    problem, nuts = posterior.problem, load("calibration.inference.begrs.nuts")
    density = nuts.Density(surrogate, problem.experiment.target[0], posterior.prior)
    return problem.from_unit(density.mode(np.full(problem.dimension, 0.4))[0])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return begun(tmp_path_factory.mktemp("begrs")).finish()


def test_the_weights_and_the_bound_are_those_of_titsias():
    rng = np.random.default_rng(0)
    x, y, logs = rng.normal(size=(60, 2)), rng.normal(size=(60, 2)), np.log([0.8, 1.5, 2.0, 0.3])
    kernel = 2.0 * load("sklearn.gaussian_process.kernels").RBF([0.8, 1.5])
    low_rank = kernel(x, x[:9]) @ np.linalg.solve(kernel(x[:9]), kernel(x[:9], x))
    covariance = low_rank + 0.3 * np.eye(60)
    weights = mean_weights(x[:9], logs, x, y, np.full(60, 0.3))
    means = interpolated(x, x[:9], np.exp(logs[:2]), weights)
    assert_allclose(means, low_rank @ np.linalg.solve(covariance, y), atol=1e-5)

    bound = stats.multivariate_normal(cov=covariance).logpdf(y.T).mean()
    bound -= np.trace(kernel(x) - low_rank) / 0.6
    gp = load("calibration.inference.begrs.sparse_gp").SparseGP(x[:9], logs)
    assert gp.bound(x, y).item() == pytest.approx(bound / 60 + np.log(2 * np.pi) / 2, abs=1e-5)


@pytest.mark.slow  # statistical
def test_a_var_has_nearly_its_exact_likelihood_and_the_mode_of_least_squares(tmp_path):
    posterior = begun(tmp_path, Problem(VAR1(2), length=300), 200, inducing=40)
    problem, surrogate = posterior.problem, surrogate_of(posterior)
    x = problem.experiment.target[0]
    least = np.linalg.lstsq(x[:-1], x[1:])[0].T
    assert_allclose(mode_of(posterior, surrogate), least.ravel(), atol=0.05)
    noise = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]])
    exact = noise.logpdf(x[1:] - x[:-1] @ least.T).sum()
    # Leaving out the noise's correlation would cost 43.
    assert SurrogateLikelihood(surrogate, x)(problem.to_unit(least.ravel())) == pytest.approx(
        exact, abs=8
    )


@pytest.mark.slow  # statistical
def test_the_draws_follow_the_drawn_surface_times_the_prior(first):
    priors = {"alpha": "normal:0.4:0.05"}
    posterior = begun(first.folder, priors=priors, chain_length=120).finish()
    grid = np.linspace(0.201, 0.799, 600)
    depths = posterior.method.landscape(posterior.task).at(grid[:, None])
    weights = np.exp(depths.min() - depths) * stats.norm(0.4, 0.05).pdf(grid)
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    assert posterior.draws.mean[0] == pytest.approx(mean, abs=0.35 * sd)
    assert posterior.draws.sd[0] == pytest.approx(sd, rel=0.25)
    assert posterior.result()["mode"]["alpha"] == pytest.approx(grid[weights.argmax()], abs=0.002)


def test_a_beta_prior_moves_the_mode_as_scipy_says(first):
    posterior, surrogate = begun(first.folder, priors={"alpha": "beta:20:60"}), surrogate_of(first)
    units = np.linspace(0.1, 0.9, 801)
    logs = SurrogateLikelihood(surrogate, AR1.experiment.target[0]).over(units[:, None])
    top = units[np.argmax(logs + stats.beta(20, 60).logpdf(units))]
    assert_allclose(mode_of(posterior, surrogate), AR1.from_unit([top]), atol=0.002)


def test_other_data_needs_no_simulation_and_a_pile_on_a_bound_is_flagged(first, monkeypatch):
    data = Problem("ar1", fixed={"alpha": -0.3}, length=300).experiment.target[0]
    problem = AR1.replace(data=data, seed=5)
    monkeypatch.setattr(type(problem.model), "simulate", None)
    posterior = begun(first.folder, problem).finish()
    assert (first.simulations, posterior.simulations) == (24, 0)
    assert (first.result()["piled"], posterior.result()["piled"]) == ({}, {"alpha": "lower"})
    assert "the lower bound of alpha" in posterior.warnings[0]
    assert posterior.draws.points.min() >= 0.2
    origin, one_step, bounds = posterior.method.cards(posterior.task)
    assert "A saved surrogate served" in origin.verdict
    assert (one_step.status, bounds.status) == ("pass", "fail")


def test_data_with_a_longer_memory_gets_a_warning(first):
    shocks = np.random.default_rng(0).standard_normal(400)
    data = signal.lfilter([0.5], [1, -1.2, 0.8], shocks)
    warned = begun(first.folder, AR1.replace(data=data)).finish()
    assert "autocorrelated" in " ".join(warned.warnings)
    assert "autocorrelated" not in " ".join(first.warnings)


def test_data_that_is_noisier_than_the_model_gets_a_warning(first):
    warned = begun(first.folder, AR1.replace(data=3 * AR1.experiment.target[0])).finish()
    times = re.search(r"above the model's \(([\d.]+) times in 'x'", " ".join(warned.warnings))
    assert float(times[1]) == pytest.approx(3, rel=0.2)
    assert "above the model's" not in " ".join(first.warnings)


def test_data_that_is_calmer_than_the_model_gets_a_warning(first):
    warned = begun(first.folder, AR1.replace(data=0.2 * AR1.experiment.target[0])).finish()
    times = re.search(r"below the model's \(([\d.]+) times in 'x'", " ".join(warned.warnings))
    assert float(times[1]) == pytest.approx(0.2, rel=0.2)
    assert "below the model's" not in " ".join(first.warnings)


def test_it_says_that_it_leaves_the_objectives_filter_out(first):
    warned = begun(first.folder, AR1.replace(objective=MSM(filter="hp"))).finish()
    assert_array_equal(warned.draws.points, first.draws.points)
    assert "begrs does not apply the filter 'hp'" in warned.warnings[0]
    assert "filter" not in " ".join(first.warnings)


class Mirrored(Model):
    name = title = "mirrored"
    parameters = (Parameter("a", -0.95, 0.95, 0.7),)
    outputs = (Output("x"),)

    def simulate(self, points, seeds, length, burn_in=0):
        shocks = [np.random.default_rng(seed).standard_normal((length, 1)) for seed in seeds]
        return Simulation(
            np.array([signal.lfilter([1], [1, -a * a], shocks, 1) for (a,) in points])
        )


@pytest.mark.slow  # statistical
def test_a_mirror_image_is_visited_or_named(first):
    problem, named = Problem(Mirrored(), length=400), []
    for seed in range(16):
        posterior = Posterior(problem, "begrs", 100, seed, length=100, chain_length=8)
        posterior.folder = first.folder
        signs = set(np.sign(posterior.finish().draws.points[:, 0]))
        peak = re.search(r"Another peak, at a = (\S+),", " ".join(posterior.warnings))
        assert bool(peak) == (len(signs) == 1)
        if peak:
            named.append(float(peak[1].replace("−", "-")) * signs.pop())
            assert posterior.method.cards(posterior.task)[2].status == "caution"
    assert named
    assert_allclose(named, -0.7, atol=0.1)
    assert "Another peak" not in " ".join(first.warnings)


class SecondOrder(Model):
    name = title = "second-order"
    parameters = (Parameter("a1", 0, 0.9, 0.6), Parameter("a2", -0.9, 0, -0.6))
    outputs = (Output("x"),)

    def simulate(self, points, seeds, length, burn_in=0):
        shocks = [np.random.default_rng(seed).standard_normal((length, 1)) for seed in seeds]
        return Simulation(np.array([signal.lfilter([1], [1, *-a], shocks, 1) for a in points]))


@pytest.mark.slow  # statistical
def test_two_lags_give_an_ar2_its_exact_likelihood_and_the_run_opens_again(tmp_path):
    problem, store = Problem(SecondOrder(), length=400), Store(tmp_path / "runs")
    posterior = begun(tmp_path, problem, 200, inducing=40, lags=2)
    run_id = store.save(posterior)
    surrogate, x = surrogate_of(posterior.finish()), problem.experiment.target[0]
    before = np.hstack([x[1:-1], x[:-2]])
    least = np.linalg.lstsq(before, x[2:, 0])[0]
    assert_allclose(mode_of(posterior, surrogate), least, atol=0.04)
    exact = stats.norm.logpdf(x[2:, 0] - before @ least).sum()
    ours = SurrogateLikelihood(surrogate, x)(problem.to_unit(least))
    assert ours == pytest.approx(exact, abs=5)  # one lag would cost 89
    assert "autocorrelated" not in " ".join(posterior.warnings)
    opened = store.open(run_id, {"second-order": problem.model})
    assert_array_equal(surrogate_of(opened).whitening, surrogate.whitening)
    assert opened.method.cards(opened.task)[1].status == "pass"
    with pytest.raises(KeyError):
        OneStepSurrogate.of(vars(surrogate) | {"whitening": None})


@pytest.mark.slow  # statistical
def test_brock_hommes_takes_the_three_lags_that_it_needs(tmp_path):
    """With one lag the mode of g2 is near 0.8, against a truth of 0.9."""
    problem = Problem("brock-hommes", "g2,b2")
    posterior = begun(tmp_path, problem, 1000, length=200, inducing=0)
    surrogate = surrogate_of(posterior)
    assert surrogate.lags == 3
    assert_allclose(mode_of(posterior, surrogate), problem.truth, atol=0.05)


def test_a_run_saved_before_there_were_lags_has_one():
    saved = {"name": "begrs", "settings": SMALL}
    assert find_part(saved, "method", SAMPLERS, {}, None).lags == 1
    with refused("more than its 8 lag"):
        Posterior(AR1.replace(data=np.arange(8.0) % 3, objective="kde"), "begrs", lags=8)


def test_a_run_resumes_the_same_and_opens_whole_without_its_files(first, tmp_path):
    store = Store(tmp_path / "runs")
    run_id = store.save(begun(tmp_path))
    for rounds in (2, 2, 6, 9):
        list(islice(store.open(run_id).advance(), rounds))
        preparation._TRAININGS.clear()
        if rounds == 2:
            shutil.rmtree(tmp_path / "surrogates")
    store.open(run_id).finish()
    shutil.rmtree(tmp_path / "surrogates", ignore_errors=True)
    opened = store.open(run_id)
    assert_array_equal(opened.draws.chains, first.draws.chains)
    verdicts = [[card.verdict for card in p.method.cards(p.task)] for p in (opened, first)]
    assert verdicts[0] == verdicts[1]
    shares = [each.progress for each in first.rounds]
    assert shares == sorted(shares)
    assert first.progress == 1


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "pickled", "misshapen"])
def test_a_damaged_file_is_trained_again(first, tmp_path, damage):
    cache, arrays = SurrogateCache(tmp_path, first.rounds[0].key), surrogate_of(first).arrays
    cache.keep(OneStepSurrogate.of(arrays))
    assert cache.surrogate() is not None
    whole = cache.path.read_bytes()
    broken = {"empty": b"", "cut": whole[:-50], "flipped": whole[:4000] + b"oops" + whole[4004:]}
    if damage in broken:
        cache.path.write_bytes(broken[damage])
    else:
        spread = np.ones(1, object) if damage == "pickled" else np.ones(3)
        np.savez(cache.path, key=cache.key, **(arrays | {"spread": spread}))
    assert next(begun(tmp_path).advance()).simulations > 0


def test_a_run_that_has_lost_an_array_of_its_surrogate_says_so(first):
    rows = [each.to_row() for each in first.rounds]
    damaged = begun(first.folder)
    damaged.add_rows({key: row[key] for key in row if key != "spread"} for row in rows)
    with refused("surrogate is damaged"):
        damaged.result()


def test_the_key_follows_the_model_and_not_the_target():
    problem = Problem("var1", "b11,b12")
    same = [{"seed": 3}, {"length": 77}, {"fixed": {"b11": 0.3}}, {"data": np.eye(99, 4)}]
    other = [{"fixed": {"b22": 0.3}}, {"bounds": {"b11": (0, 1)}}, {"burn_in": 5}, {"free": "b11"}]
    keys = [key_of(problem.replace(**changes), {}) for changes in [*same, *other]]
    assert set(keys[:4]) == {key_of(problem, {})}
    assert len(set(keys)) == 5
    assert key_of(Problem(Fragile()), {}) != key_of(Problem(Fragile()), {})


def test_it_finds_the_size_of_the_noise_and_shuns_where_a_model_fails(tmp_path):
    problem = Problem(Fragile(), bounds={"spread": (0.5, 2)}, length=1000)
    posterior = begun(tmp_path, problem, 120, inducing=24)
    surrogate = surrogate_of(posterior)
    assert posterior.failed == pytest.approx(48, abs=2)
    assert_allclose(mode_of(posterior, surrogate), problem.truth, atol=0.1)
    beyond = 0.9 + np.random.default_rng(0).standard_normal((20, 2))
    inside, outside = SurrogateLikelihood(surrogate, beyond).over(
        problem.to_unit([[0.55, 1], [0.9, 1]])
    )
    assert inside > outside


def test_a_series_that_explodes_counts_until_it_does(tmp_path):
    design = TrainingDesign(Problem("ar1", bounds={"alpha": (0, 1.5)}), 32, 100, 0)
    steps = steps_of(design, *SeriesLibrary(design, tmp_path).batch(range(32))[:2])
    assert steps.known["counts"][3] == pytest.approx(10, abs=1)
    assert steps.known["spread"][0] < 1.5
    assert np.abs(steps.inputs[:, 0]).max() <= 10
    assert steps.inputs[:, 1].max() > 1.5


def test_what_cannot_work_gets_one_sentence(first, tmp_path):
    with refused(TOO_HIGH):
        begun(tmp_path, Problem(Fragile(), bounds={"level": (0.7, 1)})).finish()
    with refused("neither failed nor exploded"):
        begun(tmp_path, Problem("ar1", bounds={"alpha": (1.5, 2)})).finish()
    with refused("far outside"):
        begun(first.folder, AR1.replace(data=500 + AR1.experiment.target[0])).finish()
    with refused("up to 50,000 steps"):
        begun(tmp_path, AR1.replace(length=60_000))
    (tmp_path / "file").touch()
    with refused("Cannot save the surrogate"):
        begun(tmp_path / "file").finish()
