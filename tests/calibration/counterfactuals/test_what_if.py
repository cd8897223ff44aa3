import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm_core import Model, Output, Parameter, Simulation
from abm_core.model import NationalAccounts
from calibration import MSM, Problem, calibrate, check, infer, what_if
from calibration.cli import main
from calibration.counterfactuals.change import Change
from calibration.counterfactuals.doubt import ParameterDoubt
from calibration.counterfactuals.outcomes import Outcomes
from calibration.counterfactuals.pairs import pairing
from calibration.counterfactuals.wording import what_if_card
from tests.helpers import TOO_HIGH, Fragile, refused
from tests.policy_models import Ramp, Subsidy

LENGTH = 100


def subsidy(a=0.0, b=0.0, spread=1.0):
    """Data whose means are exactly a and b."""
    noise = np.random.default_rng(0).standard_normal((LENGTH, 2))
    data = pd.DataFrame((a, b) + spread * stats.zscore(noise), columns=["x", "y"])
    return Problem(Subsidy(), "a,b", data=data, objective=MSM(moments="mean,variance"))


def stages(doubt, name, values, outcomes, repetitions=4):
    change = Change.of(doubt.problem, doubt.points[0], name, values)
    return list(pairing(doubt, change, Outcomes(doubt.problem, outcomes), repetitions))


def only(found):
    (row,) = found.table.itertuples()
    return row


@pytest.fixture(scope="module")
def sound():
    return check(calibrate(subsidy(0.5, 0.5), "nelder-mead", 60), effort="quick")


def test_the_bands_and_the_shares_are_those_of_the_known_laws():
    # a + b is N(1, 0.2²), and a run's own luck is N(0, 0.1²): the shares are 4 to 1.
    sums = stats.norm(1, 0.2).ppf((np.arange(400) + 0.5) / 400)
    doubt = ParameterDoubt(subsidy(), np.column_stack([sums / 2] * 2), "posterior", ())
    row = only(stages(doubt, "subsidy", 1, "gain:mean", 8)[-1])
    assert row.effect == pytest.approx(1, abs=0.015)
    assert (row.low, row.high) == pytest.approx(
        stats.norm(1, 0.04125**0.5).interval(0.95), abs=0.03
    )
    assert (row.run_low, row.run_high) == pytest.approx(
        stats.norm(1, 0.05**0.5).interval(0.95), abs=0.03
    )
    assert (row.from_parameters, row.from_chance) == pytest.approx((0.8, 0.2), abs=0.02)
    assert (row.sign, row.sure, row.failed) == ("rises", True, 0)


def test_a_regions_band_is_that_of_least_squares_for_a_mix_of_two_parameters():
    problem = Problem(Ramp(), "a,b", objective="sse", noise="independent", length=20)
    run = calibrate(problem, "nelder-mead", 120)
    row = only(what_if(run, "boost", 1, outcomes="mean", effort="quick", draws=200))
    design, mix = np.column_stack([np.ones(20), np.arange(20)]), np.array([1, 19])
    centre = mix @ np.linalg.lstsq(design, problem.prepare().observed.values[:, 0])[0]
    error = np.sqrt(mix @ np.linalg.inv(design.T @ design) @ mix)
    # No narrower than the 95% interval, and no wider than the joint region's shadow.
    for reach in (centre - row.low, row.high - centre):
        assert 1.96 < reach / error < 1.01 * stats.chi2(2).ppf(0.95) ** 0.5
    assert (row.from_parameters, row.sure) == (1, True)


def test_a_sign_is_sure_only_where_the_data_settle_it(sound):
    row = only(what_if(sound, "subsidy", 1, outcomes="gain:mean"))
    assert (row.sign, row.sure) == ("rises", True)
    assert row.low < 1 - 1.96 * (2 / LENGTH) ** 0.5 + 0.1 < 1 < row.high
    run = calibrate(subsidy(0.5, -0.45), "nelder-mead", 60)
    row = only(what_if(run, "subsidy", 1, outcomes="gain:mean", effort="quick"))
    assert (row.sign, row.sure) == ("either", False)


def never_sure(found, words):
    row, card = only(found), what_if_card(found)
    assert (row.sign, row.sure) == ("rises", False)
    assert card.status != "pass"
    assert "not sure" in card.verdict
    assert words in card.advice


def test_given_values_have_no_known_doubt():
    problem = subsidy().replace(fixed={"a": 1})
    for source in (problem, check(problem, "fit", effort="quick")):
        found = what_if(source, "subsidy", 1, outcomes="gain:mean", effort="quick")
        never_sure(found, "the doubt about them is unknown")
    row = only(found)
    assert np.isnan(row.from_parameters)
    assert (row.high - row.low) / 2 == pytest.approx(2.02 * 0.1 / 40**0.5, rel=0.3)


def test_a_model_that_the_data_reject_makes_nothing_sure():
    run = calibrate(subsidy(1, 1, spread=2), "nelder-mead", 60)
    found = what_if(run, "subsidy", 1, outcomes="gain:mean", effort="quick")
    never_sure(found, "fails its checks (Fit")


def test_nor_do_missing_checks_few_draws_or_a_posterior_that_warns(sound):
    partly = replace(sound, cards={"precision": sound.cards["precision"]})
    never_sure(what_if(partly, "subsidy", 1, outcomes="gain:mean"), "has not been checked for Fit")
    never_sure(what_if(sound, "subsidy", 1, outcomes="gain:mean", draws=9), "needs 39 draws")
    posterior = infer(subsidy(1.5, 1.5), "abc-rejection", 300)
    assert posterior.warnings
    found = what_if(posterior, "subsidy", 1, outcomes="gain:mean", effort="quick")
    never_sure(found, "the run itself warns")


def test_nor_does_unfinished_work():
    doubt = ParameterDoubt(subsidy(), np.ones((40, 2)), "posterior", ())
    *early, last = stages(doubt, "subsidy", 1, "gain:mean")
    never_sure(early[-1], "not finished")
    assert only(last).sure


def test_lost_runs_are_counted_and_bar_a_sure_sign():
    problem = Problem(Fragile(), "level", length=50)
    doubt = ParameterDoubt(problem, np.linspace(0.3, 0.632, 40)[:, None], "posterior", ())
    found = stages(doubt, "spread", 2, "first:sd")[-1]
    never_sure(found, TOO_HIGH)
    assert only(found).failed == pytest.approx(0.1)
    found = what_if(problem, "level", [0.5, 0.9], outcomes="first:mean", effort="quick")
    assert found.table["sign"].tolist() == ["rises", "unknown"]
    assert found.table["effect"][0] == pytest.approx(0.2)
    assert "cannot be simulated" in what_if_card(found).verdict
    with refused("before the change"):
        stages(replace(doubt, points=np.full((3, 1), 0.9)), "spread", 2, "first:sd")


class Growing(Model):
    """An economy that declares its accounts and no more. It grows by its policy."""

    name = title = "growing"
    parameters = (Parameter("noise", 0, 1, 0.01), Parameter("rate", 0, 0.04, 0.02))
    outputs = (Output("y"), Output("idle"))
    accounts = NationalAccounts("y", "y", "y", "idle", "y", (), "rate")
    unit = 1e9

    def simulate(self, points, seeds, length, burn_in=0):
        noise, rate = points.T[..., None, None]
        shocks = np.array([np.random.default_rng(s).standard_normal(length) for s in seeds])
        gdp = self.unit * np.exp(np.cumsum(rate + noise * shocks, axis=-1))
        return Simulation(np.stack([gdp, 0.1 - 2 * rate + noise * shocks], axis=-1))


def test_an_economy_needs_only_its_accounts():
    problem = Problem(Growing(), "all", length=50, shape="series")
    table = what_if(problem, effort="quick").table
    top = table[table["value"] == table["value"].max()].set_index("outcome")
    rise = table["value"].max() - 0.02
    expected = {"idle:mean": -2 * rise, "y_growth:mean": rise, "y_growth:sd": 0}
    assert top["effect"].to_dict() == pytest.approx(expected, abs=1e-9)


def test_growth_is_the_same_in_small_units():
    model = Growing()
    model.unit = 0.1
    table = what_if(Problem(model, "all", length=50, shape="series"), effort="quick").table
    top = table[table["value"] == table["value"].max()].set_index("outcome")
    assert top["effect"]["y_growth:mean"] == pytest.approx(table["value"].max() - 0.02, rel=0.01)


FILE = """
import numpy as np
PARAMETERS = {{
    "size": (0.5, 2, 1),
    "shops": {{"low": 1, "high": 9, "default": 2, "integer": True}},
    "town": {{"choices": ["old", "new: east"]}},
    "rent": 10,
}}
LENGTH = 30
def feasible(shops):
    return shops < 8
def simulate(size, shops, town, rent, length, seed):
    luck = np.random.default_rng(seed).normal(size=length)
    sales = size * luck + 3 * shops + (town != "old") - rent
{rest}
"""


@pytest.mark.slow  # each starts a worker
@pytest.mark.parametrize(
    ("rest", "outcome"),
    [
        ("    return {'sales': sales}\nSHAPE = 'sample'", "mean"),
        ("    return {'sales': sales + np.arange(length)}\nSHAPE = 'path'", "peak"),
        ("    return {'total': sales.mean(), 'spread': sales.std()}", "total:last"),
        (
            "    return {'s': sales}\ndef moments(series):\n    return {'low': series['s'].min()}",
            "own:low",
        ),
    ],
    ids=["sample", "path", "numbers", "own moments"],
)
def test_a_users_file_of_any_shape_and_every_kind_of_parameter(rest, outcome, tmp_path, capsys):
    (file := tmp_path / "town.py").write_text(FILE.format(rest=rest))

    def effects(change):
        words = ["what-if", str(file), "--free", "size", "--change", change, "--draws", "2"]
        assert main([*words, "--json"]) == 0
        rows = json.loads(capsys.readouterr().out)["effects"]
        return {row["value"]: row["effect"] for row in rows if row["outcome"] == outcome}

    assert effects("shops=1:9:3") == pytest.approx({1: -3, 5: 9, 9: None})  # 9 is ruled out
    assert effects("town") == pytest.approx({"old": 0, "new: east": 1})
    assert effects("town=new: east") == pytest.approx({"new: east": 1})
    assert effects("rent=12") == pytest.approx({12: -2})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"change": "tax"}, "Unknown subsidy parameter"),
        ({"values": "1:2:3:4"}, "write low:high"),
        ({"values": "1:2:1000"}, "sweep's count"),
        ({"values": []}, "from 1 to 101 values"),
        ({"values": [1, np.nan]}, "value of subsidy"),
        ({"outcomes": "wages:mean"}, "wages"),
        ({"outcomes": []}, "from 1 to 12 outcomes"),
        ({"draws": 0}, "number of draws"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    with refused(words):
        what_if(subsidy(), effort="quick", **arguments)
