"""The agents that are drawn are those of the run that is fitted."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core import MODELS, get_model
from abm_core.lane_model import _noise
from abm_core.models.keynes_schumpeter.firm_sizes import market_shares
from abm_core.user_models.agent_series import read_mechanism
from calibration import Problem
from calibration.study.point_pictures import agents_picture
from tests.colour_vision import confusions_in

SEED, LENGTH, BURN_IN = 3, 300, 7
EXAMPLE = Path(__file__).parents[2] / "examples" / "problems" / "opinions.py"


def run_of(name, changes):
    model = MODELS[name]
    point = model.point(changes)
    series = model.simulate(point[None], [SEED], LENGTH, BURN_IN).series[0, 0]
    return model.named(point), series, model.mechanism(point, SEED, LENGTH, BURN_IN).panels


@pytest.mark.parametrize("changes", [{}, {"alpha_n": 2, "alpha_0": 0, "beta": 0.9, "mu": 0.03}])
def test_franke_westerhoffs_traders_demand_each_return(changes):
    theta, series, (top, traders, bottom) = run_of("franke-westerhoff", changes)
    returns, price = series[:, 0], bottom.series["Log price less value"] / 100
    z_f, z_c = _noise((SEED,), BURN_IN + LENGTH, 2)[0, BURN_IN:].T
    n_c, n_f = traders.series.values()
    d_f = -theta["phi"] * price + theta["sigma_f"] * z_f
    d_c = theta["chi"] * np.roll(returns, 1) + theta["sigma_c"] * z_c
    assert_allclose((theta["mu"] * (n_f * d_f + n_c * d_c))[1:], returns[1:], atol=1e-10)
    assert (100 * returns / top.series["Volatility (its s.d.)"]).std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("changes", [{}, {"g2": 0.6, "g3": 0.7, "beta": 10}])
def test_brock_hommes_rules_forecast_each_price(changes):
    theta, series, (_, traders) = run_of("brock-hommes", changes)
    x, shocks = series[:, 0], _noise((SEED,), BURN_IN + LENGTH, 1)[0, BURN_IN:, 0]
    forecast = sum(
        share * (theta[f"g{rule}"] * np.roll(x, 1) + theta[f"b{rule}"])
        for rule, share in enumerate(traders.series.values(), start=1)
    )
    assert_allclose(((forecast + theta["sigma"] * shocks) / (1 + theta["r"]))[1:], x[1:], atol=1e-9)


def test_the_economys_firms_have_the_concentration_that_it_reports():
    _, series, (growth, *sectors) = run_of("keynes-schumpeter", {})
    outputs, makers, _ = market_shares(MODELS["keynes-schumpeter"].point(), SEED, BURN_IN + LENGTH)
    assert_array_equal(outputs[BURN_IN:], series)
    assert_array_equal(growth.series["Growth of GDP"], 100 * series[:, 0])
    assert_allclose((50 * (makers**2).sum(axis=1) - 1) / 49, outputs[:, 9], atol=1e-12)
    assert_array_equal(sectors[0].series["Largest 2%"], makers[BURN_IN:].max(axis=1))
    for sector in sectors:
        assert_allclose(sum(sector.series.values()), 1)


@pytest.mark.parametrize(
    ("name", "changes"), [("brock-hommes", {"g4": 2}), ("franke-westerhoff", {"mu": 1, "chi": 10})]
)
def test_a_market_that_explodes_is_drawn_without_a_warning(name, changes):
    picture = agents_picture(Problem(name), MODELS[name].point(changes))
    assert all(np.nanmax(np.abs(trace.y)) < 1e70 for trace in picture.figure.data)


@pytest.mark.parametrize("name", ["franke-westerhoff", "brock-hommes", "keynes-schumpeter"])
def test_no_two_kinds_of_agent_look_alike_to_the_colour_blind(name):
    picture = agents_picture(Problem(name, length=60), MODELS[name].point())
    assert confusions_in({name: json.loads(picture.figure.to_json())}) == []


def test_a_users_declared_series_are_drawn_and_not_fitted():
    model = get_model(EXAMPLE)
    assert (model.fitted, model.cautions) == (("return",), ())
    problem = Problem(model, length=100)
    assert problem.outputs == ("return",)
    traces = agents_picture(problem, model.point()).figure.data
    assert [trace.stackgroup for trace in traces] == [None, "Investors", "Investors"]
    assert_array_equal([trace.y for trace in traces], problem.simulate(problem.held).series[0, 0].T)


@pytest.mark.parametrize(
    ("declared", "groups", "caution"),
    [
        (["b"], {"b": ("b",)}, ""),
        ({"Share": "b"}, {"Share": ("b",)}, ""),
        ("auction", {}, ""),  # the name, used for something else
        ({"Share": ["b", "c"]}, {}, "'c' is none of its outputs (a, b)"),
        ({"Share": [["b"]]}, {}, "is none of its outputs"),
        (["a", "b"], {}, "no output to fit"),
        ({"Share": []}, {}, "each with 1 to 12 outputs"),
    ],
)
def test_a_declaration_is_read_or_said_to_be_unused(declared, groups, caution):
    found, cautions = read_mechanism(declared, ["a", "b"], "MECHANISM")
    assert found == groups
    assert len(cautions) == bool(caution)
    assert caution in "".join(cautions)
