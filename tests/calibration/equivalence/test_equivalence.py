import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from abm_core import MODELS, Model, Output, Parameter, Simulation, get_model
from calibration import Problem, check_equivalence
from calibration.cli import main
from calibration.equivalence.complexity import bare, huffman_bytes, sizes_of
from calibration.equivalence.steps import adjusted_p_values, welch
from tests.helpers import refused
from tests.path_models import FragileWaves, Waves

EXAMPLES = Path(__file__).parents[3] / "examples"
NONE = "no difference found"


class Formula(Model):
    """A function of theta and standard normal shocks. It fails where that is NaN."""

    name = title = "formula"
    target_shape, usual_length = "series", 30

    def __init__(self, rule, parameter="theta", bounds=(-2, 2), output="x"):
        self.rule, self.outputs = rule, (Output(output),)
        self.parameters = (Parameter(parameter, *bounds, bounds[1] / 2),)

    def simulate(self, points, seeds, length, burn_in=0):
        z = np.array([np.random.default_rng(seed).standard_normal((length, 1)) for seed in seeds])
        series = self.rule(points.reshape(-1, 1, 1, 1), z)
        failed = np.flatnonzero(np.isnan(series).any(axis=(1, 2, 3))).tolist()
        return Simulation(series, dict.fromkeys(failed, "it broke"))


PLAIN = Formula(lambda theta, z: theta + z)


@pytest.mark.parametrize(
    ("rule", "outcomes", "status"),
    [
        (lambda theta, z: theta + z, ("equivalent", "equivalent", NONE, NONE), "pass"),
        (lambda theta, z: theta + 2 * z, ("equivalent", "equivalent", "different", NONE), "fail"),
        (
            lambda theta, z: 1 - theta + z,
            ("different", "equivalent", "different", "different"),
            "fail",
        ),
        (lambda theta, z: theta**2 + z, ("different", "different", "different", NONE), "fail"),
    ],
)
def test_each_kind_of_equivalence_on_known_pairs(rule, outcomes, status):
    found = check_equivalence(PLAIN, Formula(rule), moments="mean")
    assert tuple(found.outcomes.values()) == outcomes  # theta is held at 1, which is its square
    assert found.overall.status == status


@pytest.mark.slow  # forty tests
def test_equal_models_are_seldom_told_apart():
    problems = (Problem("ar1", length=60, seed=seed) for seed in range(40))
    found = [check_equivalence(problem, points=8) for problem in problems]
    assert all(each.outcomes["mean"] == "equivalent" for each in found)
    assert sum(each.overall.status != "pass" for each in found) <= stats.binom.ppf(0.99, 40, 0.1)


def test_franke_westerhoff_equals_itself_along_its_flat_direction():
    problem = Problem("franke-westerhoff", length=100)
    changes = {name: problem.fixed[name] / 2 for name in ("phi", "chi", "sigma_f", "sigma_c")}
    same = check_equivalence(problem, changes=changes | {"mu": 2 * problem.fixed["mu"]}, points=8)
    assert same.outcomes["mean"] == "equivalent"
    assert check_equivalence(problem, changes=changes, points=8).outcomes["mean"] == "different"


def test_it_says_where_and_when_a_port_goes_wrong():
    def late_bug(theta, z):
        return theta + z + (theta > 0.9) * (np.arange(z.shape[1]) >= 20)[:, None]

    port = Formula(late_bug, "level", (-1, 3), "y")
    found = check_equivalence(PLAIN, port, mapping={"theta": "level"})
    assert -1 <= found.plan.points.min() < found.plan.points.max() <= 2
    assert "Every point that surely differs has theta from 0.9" in found.cards["mean"].verdict
    assert found.facts["steps"]["first_step"] == 20
    assert "Matched: theta to level, x to y" in found.overall.advice
    alone = check_equivalence(PLAIN, port, runs=40)
    assert (len(alone.plan.points), alone.outcomes["monotone"]) == (1, "not tested")


def test_too_few_runs_leave_it_undecided():
    assert check_equivalence(PLAIN, runs=40).outcomes["mean"] == "undecided"


def test_failing_alone_is_a_difference_and_failing_now_and_then_is_not():
    found = check_equivalence(Waves(), FragileWaves())
    assert found.outcomes["mean"] == "different"
    assert "the second fails far more (the level is too high)" in found.cards["mean"].verdict
    both = check_equivalence(FragileWaves())
    assert (both.overall.status, "Both fail at" in both.cards["mean"].verdict) == ("pass", True)
    shaky = Formula(lambda theta, z: np.where(z > 3.7, np.nan, theta + z))
    assert check_equivalence(shaky, moments="mean").outcomes["mean"] == "equivalent"


def test_models_without_noise_must_agree_to_rounding():
    problem = Problem("buckets", "D1", length=40)
    assert check_equivalence(problem, changes={"D2": 0.3 + 1e-15}).overall.status == "pass"
    assert check_equivalence(problem, changes={"D2": 0.3001}).outcomes["mean"] == "different"


def test_the_step_test_is_scipys_welch_and_permutation_test():
    rng = np.random.default_rng(0)
    runs = rng.normal(size=(70, 3)) + np.outer(np.arange(70) < 30, [0, 0.4, 0.6])

    def t_of(first, second, axis=0):
        return stats.ttest_ind(first, second, axis=axis, equal_var=False).statistic

    assert_allclose(welch(runs, 1.0 * (np.arange(70) < 30)[None])[0], t_of(runs[:30], runs[30:]))
    theirs = stats.permutation_test((runs[:30, 1], runs[30:, 1]), t_of, rng=rng).pvalue
    assert adjusted_p_values(runs[:, [1]], 30, rng)[0] == pytest.approx(theirs, abs=0.05)


def test_complexity_counts_code_alone():
    assert len(b"abcd" * 50) / huffman_bytes(b"abcd" * 50) == 4
    assert huffman_bytes(b"aaaabbcd") == 14 / 8
    assert (
        bare('"""Why."""\ndef f(x):  # how\n    "What."\n    return x') == "def f(x):\n    return x"
    )
    small, large = (sizes_of(MODELS[name]) for name in ("ar1", "keynes-schumpeter"))
    assert large["lempel_ziv"] > 10 * small["lempel_ziv"]
    assert sizes_of(PLAIN) == {}


def test_bad_input_names_its_cause():
    with refused("did you mean 'alpha'"):
        check_equivalence("ar1", changes={"alpah": 1})
    with refused("bounds of 'theta' do not overlap"):
        check_equivalence(PLAIN, Formula(PLAIN.rule, bounds=(3, 8)))
    with refused("no output named 'money'"):
        check_equivalence("drug-market", "ar1")
    with refused("margin must be"):
        check_equivalence("ar1", margin=0)
    with refused("Every simulation"):
        check_equivalence(Problem(FragileWaves(), bounds={"level": (0.7, 1)}))


def test_the_command_tests_a_users_file_against_a_built_in_model(capsys):
    file = str(EXAMPLES / "plain.py")
    assert main(["equivalence", "ar1", file, "--length", "60", "--points", "6", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["mean"]["outcome"] == "equivalent"
    assert facts["complexity"]["second"]["source"] == sizes_of(get_model(file))["source"] > 0


def test_points_at_which_both_explode_do_not_hide_a_difference_at_the_others():
    def exploding(offset):
        return Formula(lambda theta, z: np.where(theta < 0.9, 1e30, 1) * z + offset)

    found = check_equivalence(exploding(0), exploding(5), moments="mean")
    assert found.outcomes["mean"] == found.outcomes["distribution"] == "different"
