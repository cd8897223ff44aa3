"""Surfaces over log, whole-number and choice parameters, under a constraint."""

import json

import numpy as np
import pytest

from abm_core import get_model
from calibration import Problem, surface
from calibration.cli import main
from calibration.lessons.landscapes import fitness_landscape
from calibration.plots.surfaces import surface_figure
from calibration.problem.usual import stated_scales, with_usual_scales
from calibration.surfaces import refine
from tests.helpers import refused
from tests.mixed_models import Mixed

MODEL_FILE = """
import numpy as np

PARAMETERS = {
    "size": {"low": 1, "high": 3, "default": 2, "integer": True},
    "kind": {"choices": ["plain", "broken", "wide"]},
}

def feasible(size, kind):
    return size < 3 or kind != "wide"

def simulate(size, kind, length, seed):
    if kind == "broken" and size == 1:
        raise ValueError("no")
    return size * len(kind) * np.random.default_rng(seed).standard_normal(length)
"""


def problem_of(*free, **arguments):
    return Problem.quietly(Mixed(), free=free, length=100, repetitions=2, **arguments)


def names(figure):
    return {trace.name for trace in figure.data}


def test_a_log_axis_is_spaced_and_drawn_on_its_scale():
    grid = surface(problem_of("variance", "memory"), 7)
    assert grid.axes[0] == pytest.approx(10.0 ** np.arange(-6, 1))
    for axis in (
        surface_figure(grid).layout.xaxis,
        surface_figure(grid, "3d").layout.scene.xaxis,
        surface_figure(surface(problem_of("variance"), 7)).layout.xaxis,
    ):
        assert axis.type == "log"
        assert axis.range == pytest.approx((-6, 0), abs=0.15)


def test_a_grid_has_a_row_for_each_value_and_simulates_none_that_is_ruled_out():
    problem = problem_of("window", "shocks")
    problem.prepare()
    problem.model.calls.clear()
    grid = surface(problem, 5)
    assert grid.values.shape == (8, 3)
    assert grid.ruled_out.tolist() == [[window > 6] * 3 for window in range(1, 9)]
    assert (grid.failed.sum(), grid.failures) == (0, ())
    assert len(problem.model.calls) == len(set(problem.model.calls)) == 18 * 2
    assert problem.named(grid.minimum) == {"window": 3, "shocks": "heavy"}


def test_axes_of_different_lengths_refine_to_the_end():
    problem = problem_of("memory", "shocks")
    stages = [stage for stage in refine(problem, problem.free, 17) if stage.values.size]
    assert {stage.values.shape[1] for stage in stages} == {3}
    assert (stages[-1].values.shape, stages[-1].progress) == ((17, 3), 1)


@pytest.mark.parametrize("look", ["heatmap", "contour", "3d"])
def test_choices_are_named_and_never_joined(look):
    figure = surface_figure(surface(problem_of("window", "shocks")), look)
    assert figure.layout.yaxis.ticktext == ("normal", "heavy", "flat")
    assert {trace.type for trace in figure.data} == {"heatmap", "scatter"}
    assert names(figure) & {"Ruled out", "Failed cells"} == {"Ruled out"}


def test_a_curve_over_choices_is_a_mark_for_each():
    figure = surface_figure(surface(problem_of("shocks")))
    traces = {trace.name: trace for trace in figure.data}
    assert traces["Fitness"].mode == "markers"
    assert np.isnan(traces["Range of repetitions"].x).sum() == 3


def test_a_surface_that_is_all_ruled_out_says_so():
    with refused("constraint rules out every point"):
        surface(problem_of("window", bounds={"window": (7, 9)}))


@pytest.mark.slow
def test_the_command_prints_own_types_and_counts_ruled_out_apart(tmp_path, capsys):
    (path := tmp_path / "kinds.py").write_text(MODEL_FILE)
    main(["surface", str(path), "--length", "100", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert json.dumps(result["axes"]) == '{"size": [1, 2, 3], "kind": ["plain", "broken", "wide"]}'
    assert result["best"] == {"size": 2, "kind": "plain"}
    assert (result["failed"], result["ruled_out"]) == (1, 1)
    main(["surface", str(path), "--length", "100"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "size,kind,fitness,ruled_out"
    assert (lines[2], lines[-1]) == ("1,broken,,False", "3,wide,,True")


def test_a_lesson_skips_choices_and_keeps_the_scale():
    landscape = fitness_landscape(problem_of("shocks", "variance"), 1)
    assert landscape.parameters[0].label == "log₁₀ variance"
    assert landscape.natural(landscape.lowest) == pytest.approx([-4], abs=0.05)
    with refused("other than choices"):
        fitness_landscape(problem_of("shocks"), 1)


@pytest.mark.parametrize(
    ("free", "fixed", "bounds", "scales", "expected"),
    [
        (["mu"], {}, {}, {}, ({"mu": (0.001, 1)}, {"mu": "log"})),
        (["mu"], {}, {"mu": (0.005, 0.1)}, {}, ({"mu": (0.005, 0.1)}, {"mu": "log"})),
        (["chi"], {}, {}, {}, ({}, {})),
        (["mu"], {"mu": 0.0}, {}, {}, ({}, {})),
        (["mu"], {}, {"mu": (0, 0.1)}, {}, ({"mu": (0, 0.1)}, {})),
        (["mu"], {}, {}, {"mu": "linear"}, ({}, {"mu": "linear"})),
    ],
)
def test_the_usual_scale_gives_way_to_a_link(free, fixed, bounds, scales, expected):
    model = get_model("franke-westerhoff")
    assert with_usual_scales(model, free, fixed, bounds, scales) == expected
    assert stated_scales(Problem(model, "mu")) == {"mu": "linear"}
