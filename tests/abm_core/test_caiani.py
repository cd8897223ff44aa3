"""Caiani's economy: its books, and the figures of its authors' program."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

from abm_core import MODELS
from abm_core.models.caiani.banking import RESERVES_WANTED
from abm_core.models.caiani.choices import best_rank
from abm_core.models.caiani.founding import founded
from abm_core.models.caiani.period import advance
from abm_core.models.caiani.state import HOUSEHOLDS, PRODUCERS, STATE_STAFF
from tests.helpers import refused

slow = pytest.mark.slow  # it compiles the model
MODEL = MODELS["caiani"]
OUTPUTS = [output.name for output in MODEL.outputs]
LOW, HIGH = np.array([(each.low, each.high) for each in MODEL.parameters]).T
RANDOM = np.random.default_rng(0).uniform(LOW, HIGH, (6, len(LOW)))

# Measured on Barde's build of the authors' Java program, at the defaults: by the first and last
# period, each statistic's mean over 3 runs and its standard error.
REFERENCE = {
    (2, 10): {
        "unemployment_mean": (0.088977, 0.00012),
        "real_gdp_mean": (42951, 7.1),
        "goods_sold_mean": (31601, 4.5),
        "machines_sold_mean": (1962.6, 0.75),
        "capacity_mean": (39847, 2.6),
        "loans_to_gdp_mean": (1.1441, 0.00069),
        "deposits_to_gdp_mean": (1.8939, 0.00055),
        "inflation_mean": (0.24725, 0.0063),
        "rate_mean": (0.74831, 0.0029),
        "deposit_rate_mean": (0.25499, 0.00064),
    },
    (11, 40): {
        "unemployment_mean": (0.071678, 0.00024),
        "real_gdp_mean": (44066, 19),
        "goods_sold_mean": (32405, 14),
        "machines_sold_mean": (2011.9, 1.1),
        "capacity_mean": (39854, 15),
        "loans_to_gdp_mean": (1.0967, 0.0015),
        "deposits_to_gdp_mean": (2.1035, 0.0014),
        "inflation_mean": (0.31748, 0.0059),
        "rate_mean": (0.75512, 0.0069),
        "deposit_rate_mean": (0.26706, 0.0018),
    },
    (41, 150): {
        "unemployment_mean": (0.070712, 0.00073),
        "real_gdp_mean": (44000, 69),
        "goods_sold_mean": (32000, 70),
        "machines_sold_mean": (2142.2, 12),
        "capacity_mean": (42193, 190),
        "loans_to_gdp_mean": (1.0689, 0.0041),
        "deposits_to_gdp_mean": (2.0914, 0.0073),
        "inflation_mean": (0.62994, 0.012),
        "rate_mean": (0.77167, 0.013),
        "deposit_rate_mean": (0.31001, 0.0034),
        "producer_failures_mean": (3.1242, 0.15),
        "bank_failures_mean": (0.11212, 0.015),
    },
    (301, 500): {
        "unemployment_mean": (0.073114, 0.00054),
        "real_gdp_mean": (43216, 69),
        "goods_sold_mean": (30109, 58),
        "machines_sold_mean": (2701, 20),
        "capacity_mean": (53937, 380),
        "loans_to_gdp_mean": (1.0888, 0.0053),
        "deposits_to_gdp_mean": (2.2493, 0.0027),
        "inflation_mean": (0.53732, 0.0082),
        "rate_mean": (0.88273, 0.028),
        "deposit_rate_mean": (0.49704, 0.00055),
        "producer_failures_mean": (2, 0.15),
        "bank_failures_mean": (0.59, 0.032),
        "labour_sd": (1.0666, 0.069),
        "labour_acf_1": (0.54483, 0.09),
        "rate_sd": (0.025392, 0.012),
        "rate_acf_1": (0.96906, 0.0083),
        "inflation_sd": (0.18164, 0.011),
        "inflation_acf_1": (0.59688, 0.058),
        "gdp_growth_sd": (0.86977, 0.079),
        "gdp_growth_acf_1": (0.35255, 0.076),
        "consumption_growth_sd": (0.83099, 0.074),
        "consumption_growth_acf_1": (-0.24285, 0.08),
        "investment_growth_sd": (4.9564, 0.46),
        "investment_growth_acf_1": (-0.35934, 0.076),
        "wage_growth_sd": (0.30569, 0.0065),
        "wage_growth_acf_1": (0.10978, 0.084),
    },
}


def statistic(series, name):
    """For each run of (runs, periods, outputs)."""
    output, _, kind = name.replace("acf_1", "acf").rpartition("_")
    values = series[..., OUTPUTS.index(output)]
    return {"mean": values.mean(axis=1), "sd": values.std(axis=1), "acf": acf(values)}[kind]


def acf(values):
    centred = values - values.mean(axis=1, keepdims=True)
    return (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / np.square(centred).sum(axis=1)


def worth_of(banks):
    assets = banks["loans"] + banks["bonds"] + banks["reserves"]
    return assets - banks["deposits"] - banks["advances"]


@pytest.fixture(scope="module")
def runs():
    return MODEL.simulate(MODEL.point()[None], range(16), 500).series[0]


@slow
@pytest.mark.parametrize(("first", "last"), REFERENCE)
def test_it_agrees_with_the_authors_program(runs, first, last):
    for name, (mean, error) in REFERENCE[first, last].items():
        ours = statistic(runs[:, first - 1 : last], name)
        combined = np.hypot(error, ours.std(ddof=1) / np.sqrt(len(ours)))
        assert abs(ours.mean() - mean) < max(4 * combined, 0.01 * abs(mean)), name


@slow
def test_it_is_near_the_results_that_the_authors_stored(runs):
    """Those are from an older version of their program, so this is loose."""
    settled = {"unemployment_mean": 0.0758, "goods_sold_mean": 30016, "inflation_mean": 0.521}
    for name, mean in settled.items():
        assert statistic(runs[:, 300:], name).mean() == pytest.approx(mean, rel=0.05)
    cycles = {"goods_sold": 0.869, "machines_sold": 0.253, "unemployment": 0.424}
    for name, correlation in cycles.items():
        gaps = [np.divide(*hpfilter(run, 1600)) for run in runs[:, :400, OUTPUTS.index(name)]]
        assert acf(np.array(gaps)).mean() == pytest.approx(correlation, abs=0.1)


@slow
@pytest.mark.parametrize("seed", range(3))
def test_the_first_period_is_the_programs(seed):
    economy = founded(MODEL.point(), seed)
    (now,) = advance(economy, 1)
    made = [part.sum() for part in np.split(economy.firms["output"], [PRODUCERS])]
    assert (made, now["machines_sold"], now["unemployment"]) == ([32_000, 2000], 2000, 0.08)
    assert now["maker_debt"] == pytest.approx(1254.544, abs=1e-3)
    totals = [now[name] for name in ("producer_debt", "household_deposits", "goods_sold")]
    assert_allclose(totals, [52_283, 81_057, 32_288], rtol=0, atol=5)


@slow
@pytest.mark.parametrize("point", [MODEL.point(), LOW, HIGH, *RANDOM], ids=lambda x: f"{x[0]:.2f}")
def test_every_identity_holds_in_every_period(point):
    economy = founded(point, 1)
    households, firms, banks = economy.households, economy.firms, economy.banks
    employers, country, failures = economy.employers, economy.country[0], 0

    def holdings():
        return {
            "state": banks["bonds"].sum() + country["central_bonds"] - country["account"],
            "banks": worth_of(banks),
            "households": households["deposit"].sum(),
            "loans": economy.loans["owed"].sum(),
            "stock": firms["stock"].copy(),
        }

    for period in range(500):
        before = holdings()
        (now,) = advance(economy, 1)
        rise = {name: value - before[name] for name, value in holdings().items()}
        producers, makers = firms[:PRODUCERS], firms[PRODUCERS:]
        deposits = sum(np.bincount(x["bank"], x["deposit"], 10) for x in (households, firms))
        loans = np.bincount(economy.loans["bank"].ravel(), economy.loans["owed"].ravel(), 10)
        spent = now["state_wages"] + now["benefits"] + now["bond_interest"]
        earned = sum(now[name] for name in ("firm_wages", "state_wages", "benefits", "dividends"))
        paid = now["spending"] + now["household_tax"] + now["levies"]
        kept = banks["net_interest"] - banks["lost"] - banks["tax"] - banks["dividends"]
        gaps = {
            "central bank": (
                country["central_bonds"] + banks["advances"].sum(),
                banks["reserves"].sum() + country["account"],
            ),
            "deposits": (deposits, banks["deposits"]),
            "banks' loans": (loans, banks["loans"]),
            "state": (
                rise["state"],
                spent - now["household_tax"] - now["business_tax"] - now["advance_interest"],
            ),
            "banks": (rise["banks"], kept + banks["written_off"]),
            "households": (
                rise["households"],
                earned + now["household_interest"] - paid - now["households_written_off"],
            ),
            "loans": (rise["loans"], now["lent"] - now["repaid"] - now["cancelled"]),
            "stock": (rise["stock"], firms["output"] - firms["sold"]),
            "goods": (households["spent"].sum(), producers["revenue"].sum()),
            "machines": (economy.purchases["cost"][:, 1].sum(), makers["revenue"].sum()),
        }
        rounding = 1e-9 * deposits.sum()
        for name, (one, other) in gaps.items():
            assert np.abs(one - other).max() < rounding, (name, period)
        assert 0 <= country["account"] < 1 or not banks["bonds"].sum() + country["central_bonds"]
        assert (banks["reserves"] > RESERVES_WANTED * banks["deposits"] - rounding).all()
        assert employers["staff"].sum() == households["employed"].sum()
        assert employers["staff"].sum() + country["jobless"] == HOUSEHOLDS
        assert employers["staff"][-1] <= STATE_STAFF
        assert not (economy.purchases["number"] % 1).any()
        failures += now["producer_failures"]
    lists = economy.lists
    staff = [row[:count] for row, count in zip(lists.staff, employers["staff"], strict=True)]
    everyone = np.concatenate([*staff, lists.jobless[: country["jobless"]]])
    assert_array_equal(np.sort(everyone), np.arange(HOUSEHOLDS))
    assert failures > 0


@slow
@pytest.mark.parametrize("point", [MODEL.point(), RANDOM[0]], ids=["defaults", "random"])
def test_net_worths_add_up_to_the_real_assets_of_the_run_that_is_simulated(point):
    books = MODEL.balance_sheets(point, 3, 150, 50)
    series = MODEL.simulate(point[None], [3], 150, 50).series[0, 0]
    real = books.values[:, len(books.financial) :].sum(axis=(1, 2))
    assert_allclose(books.net_worth.sum(axis=1), real, rtol=1e-9)
    assert books.imbalance < 1e-9
    loans, saved = books.values[:, 1, 3], books.values[:, 0, 0]
    ratios = [series[:, OUTPUTS.index(name)] for name in ("loans_to_gdp", "deposits_to_gdp")]
    assert_allclose(loans / saved, np.divide(*ratios))


@slow
def test_far_outside_the_box_it_simulates_or_says_why_not():
    changes = [{"theta": 1}, {"theta": 0}, {"sigma_fn": 0}, {"sigma_fn": 0.1}, {"lambda": 1}]
    changes += [{"h_goods": 0, "h_bank": 0}, {"zeta_c": 1e4, "zeta_k": 1e4}, {"gamma1": 5}]
    changes += [{"gamma2": -5}, {"sigma": 1e3}, {"sigma": -5}, {"upsilon": 1}]
    simulation = MODEL.simulate(np.array([MODEL.point(each) for each in changes]), [0], 150)
    worked = np.isfinite(simulation.series).all(axis=(1, 2, 3))
    assert set(np.flatnonzero(~worked)) == set(simulation.failures)
    assert worked.sum() > len(changes) / 2


def test_a_value_without_meaning_is_named():
    point = MODEL.point({"theta": 1.5})
    assert MODEL.simulate(point[None], [0], 5).failures == {0: "theta must be at most 1"}
    with refused("theta must be at most 1"):
        MODEL.balance_sheets(point, 0, 5)


@pytest.mark.parametrize(("count", "sample"), [(6, 3), (5, 5), (2, 5)])
def test_the_best_of_a_sample_has_the_law_of_drawing_without_replacement(count, sample):
    """Every way in which the draws can fall, against every sample."""
    sizes = range(max(count - sample, 0) + 1, count + 1)
    ranks = []
    for draws in itertools.product(*map(range, sizes)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(best_rank.py_func.__globals__, "below", lambda _, left: next(left))
            ranks.append(best_rank.py_func(count, sample, iter(draws)))
    least = [min(each) for each in itertools.combinations(range(count), min(sample, count))]
    assert_allclose(np.bincount(ranks) / math.prod(sizes), np.bincount(least) / len(least))
