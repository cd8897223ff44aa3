import numpy as np
import pytest
from numpy.testing import assert_allclose

from abm_core import MODELS
from calibration import Problem


def runs(name, count, **changes):
    model = MODELS[name]
    return model.simulate(model.point(changes)[None], range(count), model.usual_length).series[0]


def test_meningitis_has_its_exact_mean_and_variance():
    cases, weeks = runs("meningitis", 1500)[..., 0], np.array([3, 8, 15, 51])
    errors = cases[:, weeks].std(axis=0) / np.sqrt(len(cases))
    assert (np.abs(cases[:, weeks].mean(axis=0) - [47.4, 156.4, 223.6, 263.7]) < 4 * errors).all()
    chances = 0.0974 * np.exp(-0.14 * np.arange(52))
    assert cases[:, -1].var() == pytest.approx(354 * chances @ (1 - chances), rel=0.15)
    assert not cases[:, 0].any()


def test_hiv_has_the_surveys_ties_and_condoms_stop_it():
    # The shares are those of a separate, rough implementation of the same rules.
    usual, bare = runs("hiv-network", 30), runs("hiv-network", 30, condom=0)
    assert usual[:, 0, 1].mean() == pytest.approx(2667, rel=0.025)
    assert usual[:, -1, 0].mean() == pytest.approx(0.280, abs=0.008)
    assert bare[:, -1, 0].mean() == pytest.approx(0.326, abs=0.010)
    assert not np.ptp(runs("hiv-network", 3, condom=1)[..., 0], axis=1).any()


def test_habit_fades_without_drugs():
    habit = runs("drug-market", 1, p_obtain=0)[0, :, 2]
    assert_allclose(habit, np.maximum(2 * 0.95 ** np.arange(1, 366), 0.1))


def test_the_drug_market_has_the_sources_mix_of_purchases():
    model, out = MODELS["drug-market"], np.empty((365, 3))
    purchases = sum(model.run(model.point(), np.random.default_rng(s), out) for s in range(10))
    assert_allclose(purchases / purchases.sum(), [0.579, 0.236, 0.185], atol=0.03)
    assert_allclose(runs("drug-market", 10)[:, -100:].mean((0, 1)), [9.6, 1.16, 3.03], rtol=0.03)


@pytest.mark.parametrize("name", ["meningitis", "hiv-network", "drug-market"])
def test_each_says_that_it_stands_in_starts_on_path_gap_and_refuses_nonsense(name):
    problem = Problem(name)
    assert "health policy" in problem.model.summary
    assert (problem.objective.name, problem.noise) == ("path-gap", "independent")
    beyond = np.r_[1.5, problem.held[1:]]
    assert "is a probability" in problem.evaluate(beyond).failures[0]
