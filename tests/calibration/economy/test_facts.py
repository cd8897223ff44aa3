import numpy as np
import pytest
from numpy.testing import assert_allclose

from abm_core import Model, Output, Parameter, Simulation
from abm_core.model import NationalAccounts
from calibration import Problem
from calibration.economy.facts import (
    FILTER_REACH,
    cycle,
    jump_caution,
    portrait,
    stylised_facts,
    us_facts,
)
from calibration.economy.plots import economy_figure
from calibration.problem.misfit import misfit_in_words

T = np.arange(200)


def portrait_at(length=100, **values):
    problem = Problem("keynes-schumpeter", fixed=values, length=length, repetitions=3)
    return portrait(problem, problem.model.accounts)


def test_the_filter_keeps_a_business_cycle_and_drops_trend_and_jitter():
    wave = 0.05 * np.sin(2 * np.pi * T / 12)
    found = cycle(1e9 * np.exp(0.01 * T + wave + 0.05 * (-1) ** T))
    assert np.isnan(found).sum() == 2 * FILTER_REACH
    assert_allclose(found[12:-12], wave[12:-12], atol=0.005)


@pytest.mark.parametrize("unit", [1e9, 1, 1e-6])
def test_facts_measure_an_economy_built_to_order_in_any_units(unit):
    wave = 0.01 * np.sin(2 * np.pi * T / 10)
    levels = [unit * np.exp(0.02 * T + size * wave)[None] for size in (1, 0.5, -3)]
    facts = stylised_facts(*levels)
    assert_allclose([fact.values[0] for fact in facts], [0.02, 3, 0.5, -1, 1, 1.5], rtol=0.01)
    assert [fact.holds for fact in facts] == [True, True, True, False, True, False]


@pytest.mark.parametrize("level", [0, 5])
def test_no_fact_holds_of_an_economy_that_stands_still(level):
    assert not any(fact.holds for fact in stylised_facts(*np.full((3, 2, 100), level)))


def test_every_fact_holds_of_the_united_states():
    assert all(fact.holds for fact in us_facts())


def test_a_collapse_is_marked_and_a_sound_economy_is_not():
    sound, fallen = portrait_at(), portrait_at(phi=0)
    assert not sound.collapsed.any()
    assert fallen.collapsed.any(axis=1).all()
    accounts = Problem("keynes-schumpeter").model.accounts
    figure = economy_figure(accounts, {"Before": sound, "After": fallen}, 0)
    assert [t.name for t in figure.data if t.showlegend] == ["Before", "After", "Collapsed"]
    assert list(figure.data[-1].x) == list(np.flatnonzero(fallen.collapsed[0]))


class Small(Model):
    """GDP is near 0.5, but for one period in which it is `odd`."""

    name = title = "small"
    parameters = (Parameter("odd", -1, 1, 0.5),)
    outputs = (Output("y"), Output("idle"))
    accounts = NationalAccounts("y", "y", "y", "idle", "y", (), "odd")

    def simulate(self, points, seeds, length, burn_in=0):
        shocks = np.array([np.random.default_rng(s).normal(0, 0.01, length) for s in seeds])
        gdp = np.where(np.arange(length) == 90, points[:, None], 0.5 + shocks)
        return Simulation(np.stack([gdp, 0.1 + 0 * gdp], axis=-1))


def small(odd):
    problem = Problem(Small(), fixed={"odd": odd}, length=120, repetitions=2, shape="series")
    return portrait(problem, Small.accounts)


def test_levels_below_one_are_drawn_as_they_are():
    economy = small(0.5)
    drawn = economy_figure(Small.accounts, {"Small": economy}, 0).data[0].y
    assert_allclose(drawn, economy.series["y"][0])


def test_a_negative_gdp_is_a_collapse():
    assert np.argwhere(small(-0.1).collapsed).tolist() == [[0, 90], [1, 90]]


def test_facts_that_rest_on_one_spike_say_so():
    spiked = small(0.2)
    assert spiked.facts[-1].holds
    assert not spiked.collapsed.any()
    assert "in 2 of 2 runs" in jump_caution("It", spiked, Small.accounts)
    assert jump_caution("It", small(0.5), Small.accounts) == ""


def test_short_series_and_failures_have_no_facts():
    assert portrait_at(length=20).facts == ()
    failed = portrait_at(u=0)
    assert (failed.facts, failed.failure) == ((), "u must be above 0")


def test_a_fit_to_real_data_owns_up_to_what_it_misses():
    problem = Problem("keynes-schumpeter", "phi", data="us-gdp", repetitions=1)
    words = misfit_in_words(problem, problem.moments(problem.held))
    assert "standard errors: variance is" in words
    moments = problem.moments(problem.held)
    assert problem.model.caveat not in words  # it is about parameters that are not free
    assert problem.model.caveat in misfit_in_words(problem.replace(free="all"), moments)
    near = moments.assign(simulated=moments["target"] + 2.9 * moments["standard_error"])
    assert misfit_in_words(problem, near) == ""
