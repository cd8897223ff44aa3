import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from calibration import Problem, calibrate
from calibration.emulators.choices import ACQUISITIONS, KERNELS
from calibration.emulators.warp import Warp
from calibration.search import METHODS
from calibration.search.base import Proposal
from calibration.search.loop import Search
from tests import twins
from tests.helpers import searched

BO = METHODS["bo"]
MARKET = Problem("franke-westerhoff", ["alpha_n", "alpha_0"])
WHERE = np.random.default_rng(0).random((200, 2))


def bowl(point):
    return 0.01 + np.sum((point - 0.3) ** 2)


def closed_form(run, index):
    """The warp, then the GP's mean, deviation and best value on the warped scale."""
    evidence = run.search.evidence(index)
    warp = Warp.suited_to(evidence.values, active=run.method.warp)
    y = warp.forward(evidence.values)
    fitted = run.steps[index].proposal.memory["hyperparameters"]
    mean, deviation = twins.posterior(
        run.method.kernel,
        evidence.points,
        (y - y.mean()) / y.std(ddof=1),
        WHERE,
        **{name: np.array(value) for name, value in fitted.items()},
    )
    return warp, y.mean() + y.std(ddof=1) * mean, y.std(ddof=1) * deviation, y.min()


@pytest.mark.parametrize("warp", [True, False])
@pytest.mark.parametrize("acquisition", ["ei", "pi", "ucb"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_what_is_plotted_equals_the_closed_forms(kernel, acquisition, warp):
    settings = {"kernel": kernel, "acquisition": acquisition, "warp": warp, "exploration": 1.5}
    run = calibrate(MARKET, "bo", 10, 8, **settings)
    for index in (8, 9):
        scale, mean, deviation, best = closed_form(run, index)
        u, width = (best - mean) / deviation, norm.ppf(0.975) * deviation
        criterion = {
            "ei": deviation * (u * norm.cdf(u) + norm.pdf(u)),
            "pi": norm.cdf(u),
            "ucb": scale.inverse(mean - 1.5 * deviation),
        }[acquisition]
        explanation = run.search.explain(index)
        belief = explanation.believe(WHERE)
        assert_allclose(belief.deviation, deviation, rtol=1e-6)
        for drawn, expected in [
            (belief.centre, scale.inverse(mean)),
            (belief.low, scale.inverse(mean - width)),
            (belief.high, scale.inverse(mean + width)),
            (explanation.criterion.at(WHERE), criterion),
        ]:
            assert_allclose(drawn, expected, rtol=1e-6, atol=1e-6 * np.median(np.abs(expected)))


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_the_next_point_is_where_the_plotted_criterion_is_best(acquisition):
    search = searched(BO.with_settings({"acquisition": acquisition}), bowl, 2, 9, 8)
    criterion = search.explain(8).criterion
    sign = 1 if criterion.is_gain else -1
    chosen = criterion.at(search.proposals[8].point[None])[0]
    assert sign * chosen >= (sign * criterion.at(WHERE)).max()
    assert_array_equal(search.explain(8).criterion.at(WHERE), criterion.at(WHERE))


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("seed", range(5))
def test_ar1_is_recovered_in_twenty_evaluations(seed):
    run = calibrate(Problem("ar1", seed=seed), "bo", 20, seed=seed)
    assert run.best["alpha"] == pytest.approx(0.55, abs=0.02)


@pytest.mark.slow  # statistical
def test_bo_beats_random_search_over_ten_seeds():
    bo, random = (
        np.array([calibrate(MARKET, method, 30, seed=seed).best_value for seed in range(10)])
        for method in ("bo", "random")
    )
    assert np.median(bo) < np.median(random)
    assert np.count_nonzero(bo < random) >= 8


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("gap", [0, 1e-10])
def test_repeated_and_crowded_points_do_not_break_the_gp(kernel, gap):
    search = Search(BO.with_settings({"kernel": kernel}), 2, 30, 5)
    for point in [*WHERE[:5], *(0.4 + gap * WHERE[:20])]:
        search.tell(Proposal(point, initial=True), bowl(point))
    proposal = search.ask()
    search.tell(proposal, bowl(proposal.point))
    assert np.abs(proposal.point - 0.4).max() > 1e-9
    centre = search.explain(25).believe(np.full((1, 2), 0.4)).centre
    assert_allclose(centre, bowl(np.full(2, 0.4)), rtol=0.01)


@pytest.mark.slow  # a whole search
@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_an_optimum_on_a_bound_is_found_and_not_simulated_again(acquisition):
    method = BO.with_settings({"acquisition": acquisition})
    evidence = searched(method, lambda x: 2 + x[0] - x[1], 2, 18).evidence()
    assert_allclose(evidence.best, [0, 1], atol=0.02)
    assert len(np.unique(evidence.points, axis=0)) == 18


@pytest.mark.slow  # a whole search
def test_parameters_of_very_different_scale_are_both_found():
    # Along a flat direction of the model, so that the usual series come out.
    fixed = {"mu": 1e-8, "phi": 0.12e6, "chi": 1.5e6, "sigma_f": 0.758e6, "sigma_c": 2.087e6}
    bounds = {"mu": (0.5e-8, 2e-8), "sigma_c": (1e6, 4e6)}
    problem = Problem("franke-westerhoff", list(bounds), fixed=fixed, bounds=bounds)
    assert calibrate(problem, "bo", 30).loss < 0.05


@pytest.mark.slow  # a whole search
@pytest.mark.parametrize("warp", [True, False])
@pytest.mark.parametrize(("size", "level"), [(1e-200, 0), (1e200, 0), (1, -50)])
def test_fitness_of_any_size_or_sign_is_minimised(warp, size, level):
    method = BO.with_settings({"warp": warp})
    search = searched(method, lambda x: size * bowl(x) + level, 1, 12)
    assert_allclose(search.evidence().best, [0.3], atol=0.02)


def test_a_flat_surface_is_explored():
    points = searched(BO, lambda x: 0.0, 2, 10, 4).evidence().points
    assert len(np.unique(points, axis=0)) == 10


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_the_search_learns_to_avoid_where_simulations_fail(acquisition):
    method = BO.with_settings({"acquisition": acquisition})
    evidence = searched(method, lambda x: np.nan if x[0] > 0.5 else bowl(x), 2, 24, 8).evidence()
    assert evidence.failed[:8].mean() == 0.5
    assert evidence.failed[8:].mean() <= 0.25
    if acquisition != "pi":  # which creeps downhill, with or without failures
        assert_allclose(evidence.best, [0.3, 0.3], atol=0.05)
