"""The checks on log, whole-number and choice parameters, and under a constraint."""

import json

import numpy as np
import pytest
from scipy import stats

from abm_core import Parameter
from calibration import MSM, Problem, check
from calibration.diagnostics.checks import checking
from calibration.problem.descent import descend
from tests.calibration.diagnostics.small_models import MEMORY, Small, at, settled
from tests.helpers import refused

SIZES = {"ring": 1.0, "grid": 1.5, "star": 1.0}


def _window(rng, length, window, sd):
    return sd * np.convolve(rng.standard_normal(length + 20), np.ones(window))[20 : 20 + length]


def _network(rng, length, network, sd):
    """A ring and a grid differ only in a scale, which sd makes up for. A star has memory."""
    return MEMORY.rule(rng, length, 0.7 * (network == "star"), sd * SIZES[network])


WINDOW = Small(
    _window,
    Parameter("window", 1, 8, 4, integer=True),
    Parameter("sd", 1e-3, 10, 0.1, scale="log"),
    shape="series",
)
NETWORK = Small(
    _network,
    Parameter("network", 0, 2, 0, choices=tuple(SIZES)),
    Parameter("sd", 0.2, 5, 1),
    shape="series",
)
COINS = Small(
    lambda rng, length, n, p: n * p + np.sqrt(n * p * (1 - p)) * rng.standard_normal(length),
    Parameter("n", 10, 400, 100, integer=True),
    Parameter("p", 0.05, 0.95, 0.7),
    shape="sample",
)
BOUNDED = Small(MEMORY.rule, *MEMORY.parameters, shape="series", allows=lambda a, sd: a + sd <= 1.6)


def checked(subject, *names):
    *_, last = checking(subject, names) if names else checking(subject)
    return last


def test_a_log_parameters_interval_is_lopsided_and_judged_on_its_scale():
    fixed = {"sd": 5.0, "window": 1}
    problem = Problem(WINDOW, "sd", fixed=fixed, length=16, objective=MSM(moments="sd"))
    found = check(problem, "precision", effort="usual")
    low, high = found.facts["intervals"]["sd"]
    assert [low, high] == pytest.approx(5 * np.sqrt(15 / stats.chi2.ppf([0.975, 0.025], 15)), 0.1)
    assert high - 5 > 1.3 * (5 - low)
    assert high - low > 10 / 3
    assert found.cards["precision"].status == "pass"
    assert found.facts["standard_errors"]["sd"] == pytest.approx(5 * np.sqrt(1.2 / 30), 0.15)


@pytest.mark.slow
def test_a_whole_number_is_found_whole_through_every_check():
    found = checked(settled(Problem(WINDOW, length=1000, noise="independent")))
    facts = json.loads(json.dumps(found.facts))
    assert (facts["point"]["window"], facts["not_rejected"]) == (4, {"window": [4]})
    assert [type(end) for end in facts["intervals"]["window"]] == [int, int]
    assert np.isnan(facts["standard_errors"]["window"])
    for name in ("precision", "identification", "robustness"):
        assert found.cards[name].status == "pass"
    profiles = found.cards["identification"].pictures[0].figure.layout
    assert (list(profiles.xaxis.tickvals), profiles.xaxis2.type) == (list(range(1, 9)), "log")


def test_a_whole_number_on_its_bound_still_has_an_interval():
    problem = Problem(WINDOW, fixed={"window": 1}, length=300, noise="independent")
    assert checked(at(problem, [1, 0.1]), "precision").facts["intervals"]["window"] == [1, 1]


@pytest.mark.slow
def test_choices_that_a_refit_makes_alike_are_kept_and_widen_the_rest():
    problem = Problem(NETWORK, data=NETWORK.run(1, 1000))
    found = checked(at(problem, [0, 1]), "precision", "identification", "robustness")
    assert found.facts["point"]["network"] == "ring"
    assert found.facts["not_rejected"] == {"network": ["ring", "grid"]}
    assert "network" not in found.facts["intervals"]
    low, high = found.facts["intervals"]["sd"]
    assert 0.55 < low < 1 / 1.5 < 1 < high < 1.15
    assert found.cards["precision"].status == "caution"
    assert "network look alike" in found.cards["identification"].verdict


def test_a_choice_that_the_data_single_out_passes():
    problem = Problem(NETWORK, data=NETWORK.run(1, 500, network="star"))
    card = checked(settled(problem), "precision").cards["precision"]
    assert (card.status, card.facts["not_rejected"]) == ("pass", {"network": ["star"]})


@pytest.mark.slow
def test_a_true_whole_number_is_seldom_rejected_when_its_neighbours_are_close():
    kept = []
    for seed in range(20):
        problem = Problem(WINDOW, fixed={"window": 6}, length=60, noise="independent", seed=seed)
        kept.append(checked(settled(problem), "precision").facts["not_rejected"]["window"])
    assert sum(6 in values for values in kept) >= 17
    assert 1.5 < np.mean([len(values) for values in kept]) < 7


def test_a_whole_number_of_many_values_widens_what_it_trades_off_against():
    problem = Problem(COINS, data=COINS.run(0, 2000), objective=MSM(moments="mean,variance"))
    both = checked(at(problem, [100, 0.7]), "precision").facts
    alone = checked(at(problem.replace(free="p"), [0.7]), "precision").facts
    low, high = both["intervals"]["n"]
    assert (type(low), type(high)) == (int, int)
    assert 90 <= low < 100 < high <= 110
    assert both["standard_errors"]["p"] > 5 * alone["standard_errors"]["p"]


def test_a_ridge_among_log_parameters_is_given_in_natural_units():
    product = Small(
        lambda rng, length, a, b: a * b * rng.standard_normal(length),
        Parameter("a", 1e-3, 10, 0.02, scale="log"),
        Parameter("b", 1, 100, 50),
        shape="series",
    )
    found = check(Problem(product, length=100), "identification", effort="quick")
    (direction,) = found.facts["flat_directions"]
    assert direction["a"] / direction["b"] == pytest.approx(-0.02 / 50, rel=1e-4)


@pytest.mark.parametrize("objective", ["msm", "kde"])
def test_a_descent_crosses_to_another_choice(objective):
    data = NETWORK.run(1, 300)
    problem = Problem(NETWORK, "network", data=data, objective=objective, repetitions=2)
    *_, (units, _) = descend(problem, problem.to_unit([[2.0]]), 5)
    assert problem.named(problem.from_unit(units[0])) == {"network": "ring"}


@pytest.mark.slow
def test_an_estimate_on_the_constraint_is_treated_as_on_a_bound():
    """`Small` raises if any check simulates a point that is ruled out."""
    problem = Problem(BOUNDED, data=MEMORY.run(0, 400, a=0.6, sd=1.15))
    found = checked(settled(problem))
    assert set(found.facts["withheld"].values()) == {"on the edge of the constraint"}
    assert found.facts["on_bound"] == ["a", "sd"]
    assert "The constraint rules out" in found.cards["sensitivity"].verdict
    assert "failed" not in found.cards["sensitivity"].verdict


def test_an_estimate_inside_the_constraint_keeps_its_errors_and_one_outside_is_refused():
    problem = Problem(BOUNDED, fixed={"sd": 1.06}, length=300)
    assert check(problem, "precision", effort="quick").facts["withheld"] == {}
    with refused("constraint rules out"):
        check(Problem(BOUNDED, fixed={"sd": 2}, data=MEMORY.run(0, 100)))


@pytest.mark.slow
def test_an_emulator_is_not_tested_on_settings_that_it_has_seen():
    card = check(Problem(WINDOW, "window", length=100), "emulator").cards["emulator"]
    assert "Nearly every setting has been simulated" in card.verdict
