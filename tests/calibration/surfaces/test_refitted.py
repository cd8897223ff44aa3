"""Surfaces with the others refitted, cuts and regions, on problems whose answers are known."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from abm_core import FitscapeWarning, Parameter
from calibration import MSM, Problem, surface
from calibration.cli import main
from calibration.diagnostics.region import limiting
from calibration.surfaces import refine
from calibration.surfaces.cuts import by_influence, cutting, principal_directions
from calibration.surfaces.moments import MomentMaps
from tests.calibration.diagnostics.small_models import MEMORY, Small
from tests.helpers import refused

SLOPES = np.array([[1, 0.5, 1], [0, 1, -1], [2, -1, 0.5], [1, 1, 0]])
TARGET = SLOPES @ [0.5, -0.5, 0.2]


def numbers(rule, *parameters, target, **more):
    """Each number has an error of 0.5."""
    names = [f"n{place}" for place in range(len(target))]
    model = Small(
        lambda _, length, **values: np.tile(rule(**values), (length, 1)),
        *parameters,
        outputs=" ".join(names),
        **more,
    )
    model.deterministic = True
    targets = {name: (value, 0.5) for name, value in zip(names, target, strict=True)}
    return Problem(model, targets=targets, length=2, repetitions=1)


def linear(**more):
    parameters = Parameter("a", -1, 2, 0), Parameter("b", -2, 1, 0), Parameter("c", -9, 9, 0)
    return numbers(lambda a, b, c: SLOPES @ [a, b, c], *parameters, target=TARGET, **more)


def least_squares(found):
    """The best c and the fitness there, for each a and b."""
    a, b = np.meshgrid(*found.axes, indexing="ij")
    rest = TARGET - a[..., None] * SLOPES[:, 0] - b[..., None] * SLOPES[:, 1]
    c = rest @ SLOPES[:, 2] / (SLOPES[:, 2] @ SLOPES[:, 2])
    return c, np.square((rest - c[..., None] * SLOPES[:, 2]) / 0.5).sum(axis=-1)


def test_each_cell_is_the_least_squares_fit_and_comes_coarse_first():
    stages = list(refine(linear(), ["a", "b"], 9, others="refit"))
    c, fitness = least_squares(found := stages[-1])
    assert_allclose(found.values, fitness, atol=1e-4)
    assert_allclose(found.points[..., 2], c, atol=1e-3)
    assert list(dict.fromkeys(stage.values.size for stage in stages)) == [0, 9, 25, 81]
    assert [stage.progress for stage in stages] == sorted(stage.progress for stage in stages)
    assert found.warning == ""


def test_a_cell_is_ruled_out_only_if_no_refit_is_allowed():
    found = surface(linear(allows=lambda a, b, c: c > 6 * a), 7, over="a,b", others="refit")
    a = found.axes[0][:, None] + np.zeros(7)
    assert (found.ruled_out == (a >= 1.5)).all()
    worked = ~found.ruled_out
    assert_allclose(
        found.points[worked, 2], np.maximum(least_squares(found)[0], 6 * a)[worked], atol=0.01
    )


def test_a_choice_among_the_others_is_refitted_too():
    parameters = Parameter("x", -2, 2, 0), Parameter("sign", 0, 1, 0, choices=("plus", "minus"))
    problem = numbers(lambda x, sign: [x if sign == "plus" else -x], *parameters, target=[1])
    found = surface(problem, 9, over="x", others="refit")
    assert_allclose(found.values, np.square((np.abs(found.axes[0]) - 1) / 0.5))


def test_refits_that_miss_valleys_say_so():
    def needles(a, b, c):
        return [30 + 30 * np.sin(4000 * a + 300 * b * c) * np.sin(900 * b + 500 * c * a)]

    parameters = (Parameter(name, 0, 1, 0.5) for name in "abc")
    with pytest.warns(FitscapeWarning, match="many valleys"):
        surface(numbers(needles, *parameters, target=[-1]), 33, over="a", others="refit")


def test_a_slice_through_a_point_leaves_the_simulated_target_alone():
    problem = Problem(MEMORY, length=100, repetitions=2)
    found = surface(problem, 5, over="a", through={"sd": 2})
    assert_allclose(found.values, problem.evaluate([[a, 2] for a in found.axes[0]]).values)
    part = problem.part(["a"], np.array([0.1, 2]))
    assert_allclose(part.evaluate(found.axes[0]).values, found.values)
    assert (part.truth.tolist(), part == problem.replace(free="a")) == ([0.5], False)


def test_an_emulated_surface_is_near_the_real_one_and_keeps_its_budget(monkeypatch):
    problem, simulated = linear(), []
    problem.prepare()
    simulate = problem.model.simulate
    monkeypatch.setattr(
        problem.model, "simulate", lambda p, *a: simulated.extend(p) or simulate(p, *a)
    )
    found = surface(problem, 9, over="a,b", others="refit", emulate=48)
    assert len(simulated) == found.emulated_from == 48
    ratios = (1 + found.values) / (1 + least_squares(found)[1])
    assert np.median(np.abs(np.log(ratios))) < 0.1
    assert 1 <= found.emulation_error < 1.2


@pytest.mark.parametrize("others", ["held", "refit"])
def test_the_region_of_a_linear_problem_is_chi_squareds_ellipse(others):
    found = surface(linear(), 9, over="a,b", others=others, through={"c": 0.2})
    *_, limits = limiting(found)
    assert_allclose(limits, stats.chi2.ppf(0.95, 2), rtol=0.1)


def test_a_zoom_that_leaves_the_minimum_off_the_map_has_no_region():
    *_, found = refine(linear(), ["a", "b"], 5, window={"a": (1.8, 2)}, others="refit")
    *_, limits = limiting(found)
    assert (found.values > limits).all()


@pytest.mark.slow  # statistical
def test_the_region_holds_the_truth_of_a_noisy_model():
    held = []
    for seed in range(40):
        fixed = {"alpha_0": -0.25, "sigma_c": 2.5}  # a cell of the grid
        problem = Problem(
            "franke-westerhoff", list(fixed), fixed=fixed, noise="independent", seed=seed
        )
        *_, limits = limiting(found := surface(problem, 17))
        held.append(found.values[6, 8] <= limits[6, 8])
    assert stats.binomtest(sum(held), 40, 0.95, "less").pvalue > 0.01


@pytest.mark.parametrize("weights", ["diagonal", "identity", "bootstrap"])
def test_each_moments_gap_and_part_are_those_of_the_table(weights):
    problem = Problem("ar1", noise="independent", length=300, objective=MSM(weights=weights))
    maps, table = MomentMaps.of(surface(problem, 5)), problem.moments([0.25])
    assert_allclose(maps.gaps[1], (table["simulated"] - table["target"]) / table["standard_error"])
    assert_allclose(maps.parts[1], table["contribution"])
    assert maps.dominant[1] == table["contribution"].argmax()


def test_the_directions_are_the_singular_vectors_on_the_unit_cube():
    known = np.linalg.svd(SLOPES * [3, 3, 18])[2]
    found = principal_directions(linear(), np.full(3, 0.5))
    assert_allclose(np.abs(np.sum(found * known, axis=1)), 1)
    assert by_influence(linear())[0] == "c"


def test_the_line_between_two_minima_crosses_the_ridge():
    parameters = Parameter("x", -3, 3, 0), Parameter("y", -1, 1, 0)
    problem = numbers(lambda x, y: [x * x, y], *parameters, target=[4, 0])
    *_, (_, _, line) = cutting(problem, np.array([1.0, 0.5]), 61)
    assert_allclose(sorted(line.points[np.isin(line.places, line.marks), 0]), [-2, 2], atol=1e-3)
    assert line.values[np.abs(line.points[:, 0]) < 2].max() == pytest.approx(64, rel=0.01)


def test_the_command_gives_the_refitted_values(capsys):
    free, flags = "alpha_0,sigma_f,sigma_c", ["--over", "sigma_c", "--others", "refit"]
    main(["surface", "franke-westerhoff", "--free", free, *flags, "--points", "3", "--json"])
    printed = json.loads(capsys.readouterr().out)
    points = np.transpose([*printed["refitted"].values(), printed["axes"]["sigma_c"]])
    assert_allclose(Problem("franke-westerhoff", free).evaluate(points).values, printed["values"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "choose them with `over`"),
        ({"over": "a", "others": "refitted"}, "did you mean 'refit'"),
        ({"over": "a", "through": {"d": 1}}, "free parameter"),
        ({"over": "a", "emulate": 20}, "refitted can be emulated"),
    ],
)
def test_what_cannot_be_mapped_is_refused(arguments, message):
    with refused(message):
        surface(linear(), **arguments)
