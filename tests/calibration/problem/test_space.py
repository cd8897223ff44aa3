"""The one map between parameters and the unit cube."""

import numpy as np
import pytest

from abm_core import Model, Output, Parameter, Simulation
from calibration import Problem
from tests.helpers import refused


class Mixed(Model):
    name = title = "mixed"
    parameters = (
        Parameter("rate", 1e-6, 1, 1e-3, scale="log"),
        Parameter("radius", 1, 4, 2, integer=True),
        Parameter("size", 0, 2, 1, choices=(8, 4, 2)),
        Parameter("agents", 200, 200, 200, integer=True, constant=True),
    )
    outputs = (Output("x"),)
    constrained = True

    def __init__(self):
        self.seen = []

    def feasible(self, points):
        return points[:, 1] < 4

    def simulate(self, points, seeds, length, burn_in=0):
        self.seen += points.tolist()
        noise = np.array([np.random.default_rng(s).standard_normal((length, 1)) for s in seeds])
        return Simulation(np.array([row[1] + row[0] ** 0.5 * noise for row in points]))


def test_each_kind_is_spread_evenly_on_its_own_scale():
    problem = Problem(Mixed(), length=50)
    assert problem.free == ("rate", "radius", "size")
    points = problem.from_unit(np.repeat((np.arange(1200) + 0.5)[:, None] / 1200, 3, axis=1))
    assert np.histogram(np.log10(points[:, 0]), np.arange(-6, 1))[0].tolist() == [200] * 6
    assert np.unique(points[:, 1], return_counts=True)[1].tolist() == [300] * 4
    assert np.unique(points[:, 2], return_counts=True)[1].tolist() == [400] * 3
    assert problem.from_unit(problem.to_unit(points)) == pytest.approx(points)
    assert problem.from_unit([[0, 0, 0], [1, 1, 1]]) == pytest.approx(problem.bounds.T)


def test_loss_is_on_the_log_scale_and_any_other_choice_is_as_wrong():
    problem = Problem(Mixed(), length=50)
    assert problem.loss([1e-6, 2, 1]) == pytest.approx(0.5)
    assert problem.loss([1e-3, 2, 0]) == problem.loss([1e-3, 2, 2]) == 1


def test_values_keep_their_own_types_even_where_a_choice_is_a_number():
    problem = Problem(Mixed(), fixed={"size": 2, "agents": 50}, length=50)
    assert problem.held.tolist() == [1e-3, 2, 2]
    assert repr(problem.named(np.array([0.5, 3, 0]))) == "{'rate': 0.5, 'radius': 3, 'size': 8}"
    assert Problem.from_json(problem.to_json(), problem.model) == problem
    assert problem.replace(seed=1).fixed["size"] == 2


def test_an_infeasible_point_is_never_simulated():
    problem = Problem(Mixed(), length=50)
    result = problem.evaluate([[0.1, 4, 0], [0.1, 2.8, 0]])
    assert result.ruled_out.tolist() == result.failed.tolist() == [True, False]
    assert problem.evaluate([[0.1, 4, 0]]).residuals.shape[1:] == result.residuals.shape[1:]
    assert {row[1] for row in problem.model.seen} == {2, 3}


def test_any_positive_range_can_be_put_on_a_log_scale():
    problem = Problem("ar1", bounds={"alpha": (0.01, 1)}, scales={"alpha": "log"})
    assert problem.from_unit([0.5]) == pytest.approx([0.1])
    assert problem != problem.replace(scales={"alpha": "linear"})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"free": "agents"}, "is a constant"),
        ({"fixed": {"radius": 1.5}}, "whole number"),
        ({"fixed": {"size": 3}}, "choose from 8, 4, 2"),
        ({"bounds": {"radius": (0.5, 3)}}, "must be whole"),
        ({"bounds": {"size": (0, 1)}}, "is a choice"),
        ({"bounds": {"rate": (0, 1)}}, "no log scale"),
        ({"scales": {"rate": "lg"}}, "did you mean 'log'"),
    ],
)
def test_mistakes(arguments, words):
    with refused(words):
        Problem(Mixed(), **arguments)
