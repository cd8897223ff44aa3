import numpy as np
import pytest

from abm_core import MODELS
from calibration.economy.facts import Portrait, stylised_facts
from calibration.economy.further_facts import further_facts, further_us_facts, recession_fact


def test_recessions_are_exponential_if_each_period_may_end_one_and_not_if_all_last_alike():
    steps = np.random.default_rng(0).choice([-1.0, 1.0], (3, 20_000))
    assert recession_fact(steps.cumsum(axis=1)).values == pytest.approx([1, 1, 1], abs=0.15)
    regular = recession_fact(np.tile([1.0, 1, 1, -1, -1], (1, 20)).cumsum(axis=1))
    assert (regular.values[0], regular.holds) == (0, False)
    assert not recession_fact(np.arange(100.0)[None]).holds


def test_what_moves_with_gdp_and_against_it_in_an_economy_built_to_order():
    accounts, wave = MODELS["keynes-schumpeter"].accounts, np.sin(np.arange(200) / 2)[None]
    gdp = 1e9 * np.exp(0.01 * wave)
    series = {"gdp": gdp, "unemployment": 0.1 - 0.02 * wave, "productivity": 1e18 / gdp}
    series |= {"exits_1": 0.1 - 0.05 * wave, "exits_2": 0 * wave}
    economy = Portrait(series, stylised_facts(gdp, gdp, gdp), 0, gdp < 0)
    facts = further_facts(economy, accounts)[1:]
    assert [f.values[0] for f in facts] == pytest.approx([-1, -1, -1, np.nan], nan_ok=True)
    assert [fact.holds for fact in facts] == [True, False, True, False]


def test_okuns_law_holds_of_the_united_states():
    assert further_us_facts()["Unemployment moves against GDP"].values[0] < -0.8
