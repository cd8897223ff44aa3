"""Kinds of parameter, calling by name, and constraints."""

import enum
from types import SimpleNamespace

import numpy as np
import pytest

from abm_core import InputError, get_model

KINDS = {
    "rate": (0, 1, 0.3),
    "variance": {"low": 1e-6, "high": 1, "scale": "log", "meaning": "of shocks"},
    "radius": {"low": 1, "high": 8, "default": 2, "integer": True},
    "network": {"choices": ["ring", "grid"], "default": "grid"},
    "grass": {"choices": [False, True]},
    "agents": 200,
    "label": "a",
    "torus": True,
}


def flat(theta, length, seed):
    return np.full(length, theta[0])


def model_of(parameters, simulate=flat, **more):
    return get_model(SimpleNamespace(PARAMETERS=parameters, simulate=simulate, **more))


def first_row(model, **values):
    simulation = model.simulate(model.point(values)[None], [5], 3)
    assert not simulation.failures
    return simulation.series[0, 0, 0].tolist()


def test_each_kind_reaches_a_file_in_its_own_type(tmp_path):
    (path := tmp_path / "kinds.py").write_text(
        f"PARAMETERS = {KINDS!r}\n"
        "def simulate(rate, radius, /, network, *, seed, length, **rest):\n"
        "    assert radius < 8, 'too wide'\n"
        "    assert repr((rate, radius, network, seed)) == \"(0.3, 4, 'grid', 5)\" or seed == 1\n"
        "    assert [type(x) for x in rest.values()] == [float, bool, int, str, bool]\n"
        "    return [radius] * length\n"
    )
    model = get_model(path)
    assert model.variable == ("rate", "variance", "radius", "network", "grass")
    assert not model.parameter("rate").integer
    assert model.parameter("variance").scale == "log"
    assert model.parameter("variance").default == pytest.approx(1e-3)
    assert first_row(model, radius=4) == [4]
    reason = model.simulate(model.point({"radius": 8})[None], [5], 3).failures[0]
    assert "radius=8, network='grid', grass=False, agents=200" in reason


def test_theta_holds_an_index_for_a_choice_and_the_value_of_a_constant():
    model = model_of(KINDS, lambda theta, length, seed: np.tile(theta, (length, 1)))
    assert first_row(model)[2:] == [2, 1, 0, 200, 0, 1]


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"low": 1, "hihg": 2}, "did you mean 'high'"),
        ({"low": 0, "high": 1, "scale": "log"}, "above 0"),
        ({"low": 1.5, "high": 3, "integer": True}, "whole"),
        ({"low": 1, "high": 3, "default": 4}, "between"),
        (["ring", "grid"], '{"choices": ["ring", "grid"]}'),
        ({"choices": ["a", "a"]}, "different"),
        ({"choices": ["ring", "grid"], "default": "gird"}, "did you mean 'grid'"),
        ({"choices": [1, 2], "low": 1}, "takes no 'low'"),
        ({"choices": list(enum.IntEnum("Rule", "ONE TWO"))}, "holds a Rule"),
        (np.sin, "holds a ufunc"),
        (3, "Every parameter is a constant"),
    ],
)
def test_a_bad_declaration_names_its_cure(entry, said):
    with pytest.raises(InputError) as raised:
        model_of({"a": entry})
    assert said in str(raised.value)


@pytest.mark.parametrize(("item", "cure"), [("log", '"scale": "log"'), (int, '"integer": True')])
def test_a_fourth_item_that_looks_like_a_kind_is_cautioned(item, cure):
    model = model_of({"a": (1, 8, 4, item)})
    assert (model.parameters[0].scale, model.parameters[0].integer) == ("linear", False)
    assert f'{{"low": 1, "high": 8, "default": 4, {cure}}}' in model.cautions[0]
    assert not model_of({"a": (1, 8, 4, "log of income")}).cautions


@pytest.mark.parametrize(
    ("simulate", "said"),
    [
        (lambda rat, noise, length, seed: 0, "'rat', which is not in PARAMETERS .did you mean"),
        (lambda rate, length: 0, "has 'noise', which simulate does not take"),
        (lambda rate, length, seed: np.ones(length) * rate, "has 'noise'"),
    ],
)
def test_a_mismatch_with_the_signature_is_reported_at_loading(simulate, said):
    with pytest.raises(InputError, match=said):
        model_of({"rate": (0, 1), "noise": (0, 1)}, simulate)


@pytest.mark.parametrize(
    ("names", "simulate"),
    [
        ("a", lambda a, length, seed: [a[0]] * length),
        ("a", lambda a, length, seed: [round(a, 2)] * length),
        ("a", lambda a, n=9, s=0: [a[0]] * n),
        ("theta", lambda theta, length, seed: [theta[0]] * length),
        ("theta b", lambda theta, b, length: [theta] * length),
        ("length seed", lambda theta, length, seed: [theta[1]] * length),
        ("a n", lambda values, n, seed: [values[1]] * n),
        ("a b", lambda *args, **kwargs: flat(*args)),
        ("a b", lambda **given: [given["b"]] * given["length"]),
    ],
)
def test_theta_and_names_are_told_apart(names, simulate):
    assert first_row(model_of(dict.fromkeys(names.split(), (0, 1)), simulate)) == [0.5]


def test_names_that_a_basic_model_uses_for_its_own_ends_are_left_alone():
    own = {"SHAPE": (20, 20), "LENGTH": 2.5, "MODEL": "ar", "moments": lambda x, k: 0}
    model = model_of({"a": (0, 1)}, feasible=lambda cell: True, **own)
    assert (model.target_shape, model.usual_length) == ("", 1000)
    assert (model.own_moments, model.constrained, len(model.cautions)) == (None, False, 4)
    with pytest.raises(InputError, match="did you mean 'path'"):
        model_of({"a": (0, 1)}, lambda a, length: [a] * length, SHAPE="paht")


def test_feasible_rules_out_points_and_no_trial_runs_at_one(tmp_path):
    (path := tmp_path / "bound.py").write_text(
        "PARAMETERS = {'a': (0, 1), 'b': (0, 1), 'rule': {'choices': ['below', 'any']}}\n"
        "def feasible(b, a, rule): return rule == 'any' or a < b - 0.1\n"
        "def simulate(a, b, rule, length):\n"
        "    if not feasible(b, a, rule): open('infeasible', 'w')\n"
        "    return [a] * length\n"
    )
    model = get_model(path)
    points = np.random.default_rng(0).random((5000, 3))
    points[:, 2] = points[:, 2].round()
    expected = (points[:, 2] == 1) | (points[:, 0] < points[:, 1] - 0.1)
    assert model.constrained
    np.testing.assert_array_equal(model.feasible(points), expected)
    assert model.deterministic
    assert "rules out its defaults" in model.cautions[0]
    assert not (tmp_path / "infeasible").exists()


def test_a_feasible_that_fails_is_blamed():
    model = model_of({"a": (0, 1)}, feasible=lambda a: 1 / a > 0)
    with pytest.raises(InputError, match=r"feasible that failed \(ZeroDivisionError.*a=0.0"):
        model.feasible(np.zeros((1, 1)))
    with pytest.raises(InputError, match="returned None"):
        model_of({"a": (0, 1)}, feasible=lambda a: None)


def test_a_command_prints_whole_numbers_and_choices_as_they_were_written(tmp_path):
    (tmp_path / "run.py").write_text(
        "import sys\nassert sys.argv[1:5] == ['4', 'ring', 'true', '200']\n"
        "print('1\\n' * int(sys.argv[5]))"
    )
    (path := tmp_path / "kinds.toml").write_text(
        'command = ["{python}", "run.py", "{n}", "{net}", "{on}", "{agents}", "{length}"]\n'
        "length = 30\nshape = 'path'\n[parameters]\n"
        "n = {low = 1, high = 8, default = 4, integer = true}\n"
        "net = {choices = ['ring', 'grid']}\non = true\nagents = 200\n"
    )
    model = get_model(path)
    assert (first_row(model), model.usual_length, model.target_shape) == ([1], 30, "path")
