"""The two models of Lamperti, Roventini and Sani, against plain versions of their rules."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from abm_core import MODELS
from abm_core.models.brock_hommes_2 import RAN_AWAY
from abm_core.models.islands import NO_MINER

ISLANDS, MARKET = MODELS["islands"], MODELS["brock-hommes-2"]


def plain_islands(theta, periods, rng):
    """Each period's GDP and numbers of miners, explorers and imitators, with its own draws."""
    rho, alpha, phi, pi, epsilon = theta
    sea, rows = {(0, 0): 1.0}, []
    firms = [{"at": (0, 0), "role": "miner"} for _ in range(50)]
    crowds = Counter({(0, 0): 50})
    for _ in range(periods):
        for firm in (firm for firm in firms if firm["role"] == "miner"):
            x, y = at = firm["at"]
            firm["output"] = sea[at] * crowds[at] ** (alpha - 1)
            heard = [
                (i, j)
                for (i, j), crowd in crowds.items()
                if rng.random()
                < crowd / crowds.total() * math.exp(-rho * (abs(i - x) + abs(j - y)))
            ]
            if rng.random() < epsilon:
                firm["role"] = "explorer"
            elif heard and sea[max(heard, key=sea.get)] > sea[at]:
                firm.update(role="imitator", goal=max(heard, key=sea.get))
        for firm in firms:
            x, y = firm["at"]
            if firm["role"] == "explorer":
                x, y = firm["at"] = rng.choice([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)])
                if (x, y) not in sea:
                    jump = sum(np.cumsum([rng.expovariate(1) for _ in range(12)]) < 1)
                    base = abs(x) + abs(y) + phi * firm["output"] + rng.uniform(-1, 1) * 3**0.5
                    sea[x, y] = max((1 + jump) * base, 0.01) if rng.random() < pi else None
                firm["role"] = "miner" if sea[x, y] else "explorer"
            elif firm["role"] == "imitator":
                i, j = firm["goal"]
                firm["at"] = (x + (i > x) - (i < x), y) if i != x else (x, y + (j > y) - (j < y))
                firm["role"] = "miner" if firm["at"] == firm["goal"] else "imitator"
        crowds = Counter(firm["at"] for firm in firms if firm["role"] == "miner")
        roles = Counter(firm["role"] for firm in firms)
        gdp = sum(sea[at] * crowd**alpha for at, crowd in crowds.items())
        rows.append([gdp, roles["miner"], roles["explorer"], roles["imitator"]])
    return np.array(rows)


def plain_market(theta, steps, rng):
    beta, b, g, (cost, omega, sigma, nu, r) = theta[0], theta[1:3], theta[3:5], theta[5:]
    price, profits, demands, rows = 100.0, np.zeros(2), np.zeros(2), []
    for z in rng.standard_normal(steps):
        shares, forecasts = special.softmax(beta * profits), g * (price - 100) + b
        last, price = price, 100 + shares @ forecasts / (1 + r)
        payoff = price + 100 * r + sigma * z
        profits = (payoff - (1 + r) * last) * demands - [cost, 0] + omega * profits
        demands = (forecasts - (1 + r) * (price - 100)) / (nu * sigma**2)
        rows.append([np.log(payoff / ((1 + r) * last)), price - 100, shares[0]])
    return np.array(rows)


def anywhere(model, count):
    low, high = np.array([(each.low, each.high) for each in model.parameters]).T
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("changes", [{}, {"rho": 0.6, "alpha": 1.9, "pi": 0.5, "epsilon": 0.25}])
def test_islands_behave_like_their_plain_twin(changes):
    def summary(runs):
        by_run = np.column_stack([np.log(runs[:, -1, 0]), runs[..., 1:].mean(axis=1)])
        return by_run.mean(axis=0), by_run.var(axis=0, ddof=1) / len(runs)

    point, rng = ISLANDS.point(changes), random.Random(0)
    ours = summary(ISLANDS.simulate(point[None], range(400), 40).series[0, ..., 1:])
    plain = summary(np.array([plain_islands(point, 40, rng) for _ in range(50)]))
    assert np.abs((ours[0] - plain[0]) / np.sqrt(ours[1] + plain[1])).max() < 4


@pytest.mark.parametrize(
    ("changes", "growth"), [({}, 0.04), ({"phi": 0}, 0.004), ({"epsilon": 0}, 0)]
)
def test_islands_grow_only_by_exploring_and_fast_only_with_skill(changes, growth):
    series = ISLANDS.simulate(ISLANDS.point(changes)[None], range(20), 1000).series[0]
    assert series[..., 0].mean() == pytest.approx(growth, rel=0.2)
    assert_allclose(np.diff(np.log(series[..., 1])), series[:, 1:, 0], atol=1e-9)
    assert (series[..., 2:].sum(axis=-1) == 50).all()


def test_growth_stays_finite_after_gdp_has_overflowed():
    simulation = ISLANDS.simulate(ISLANDS.point({"alpha": 100})[None], [0], 1000)
    assert np.isinf(simulation.series[0, 0, -1, 1])
    assert np.isfinite(simulation.series[..., 0]).all()


def test_a_period_with_no_miner_fails_the_point():
    points = np.array([ISLANDS.point(), ISLANDS.point({"epsilon": 1, "pi": 0})])
    simulation = ISLANDS.simulate(points, [0], 50)
    assert simulation.failures == {1: NO_MINER}
    assert simulation.series[1, 0, 0, 1] == 0


def test_the_map_follows_the_simulated_run():
    voyage = ISLANDS.voyage(ISLANDS.point(), 3, 80)
    series = ISLANDS.simulate(ISLANDS.point()[None], [3], 80).series[0, 0]
    assert_array_equal(
        [np.bincount(roles, minlength=3) for roles in voyage.roles[1:]], series[:, 2:]
    )
    steps = np.abs(np.diff(voyage.places, axis=0)).sum(axis=-1)
    assert steps.max() == 1
    assert steps[voyage.roles[1:] != 0].all()
    worth = dict(zip(map(tuple, voyage.sites), 10**voyage.worth, strict=True))
    crowds = Counter(map(tuple, voyage.places[-1, voyage.roles[-1] == 0]))
    assert sum(worth[at] * m**1.5 for at, m in crowds.items()) == pytest.approx(series[-1, 1])
    for site, period in zip(voyage.sites, voyage.found, strict=True):
        assert (
            np.nonzero((voyage.places == site).all(axis=-1) & (voyage.roles == 0))[0][0] == period
        )


def test_the_market_equals_its_plain_twin():
    points = 0.85 * MARKET.point() + 0.15 * anywhere(MARKET, 12)  # none runs away
    expected = [plain_market(point, 40, np.random.default_rng(3))[5:] for point in points]
    assert_allclose(MARKET.simulate(points, [3], 35, 5).series[:, 0], expected, atol=1e-8)


def test_a_runaway_price_fails_the_point_and_no_risk_does_not():
    changes = [{"g1": 2, "g2": 2}, {"nu": 0}, {"g1": -2, "g2": -2}]
    simulation = MARKET.simulate(np.array([MARKET.point(each) for each in changes]), [0], 200)
    assert simulation.failures == {0: RAN_AWAY, 2: RAN_AWAY}
    assert np.isfinite(simulation.series[1]).all()
